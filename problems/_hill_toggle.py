"""A toggle switch with steep repression."""

import math
from functools import cached_property

from numpy.typing import ArrayLike

from truncbench._contracts import States

from ._lattice import triangle
from ._laws import levels_by_tail, poisson_log
from ._proofs import power_outside
from ._ring import POWER, Ring


class HillToggle(Ring):
    """A metastable toggle switch: each protein is made at birth / (1 + the other^hill).

    Each molecule decays at `death`. A level bounds x1 + x2, which is also the reward.
    """

    name = "hill-toggle"
    coordinates = ("x1", "x2")
    birth: float = 30.0
    death: float = 1.0
    hill: float = 10.0
    _largest_load = 300

    def _levels(self, *digits: int) -> tuple[int, ...]:
        # The winner's count is about Poisson, and a switch waits for it to reach 0: a time of about exp(load), which
        # multiplies the tail in any bound.
        centre, radius = self._ball()
        least = math.ceil(2 * centre + math.sqrt(2) * radius)
        return levels_by_tail(lambda level: poisson_log(self._load, level) + self._load, least, digits)

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        return self._levels(4, 7, 10, 13)

    @cached_property
    def reference_level(self) -> int:  # type: ignore[override]
        return max(self._levels(25)[0], self.levels[-1] + 10)

    def states(self, level: int) -> States:
        return triangle(level)

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states[:, 0] + states[:, 1] == level

    def _outside(self, level: int) -> tuple[float, float]:
        # For a given sum, w is least when the counts are equal.
        least, ratio = power_outside(POWER)(level)
        return least / 2 ** (POWER - 1), ratio * 2 ** (POWER - 1)
