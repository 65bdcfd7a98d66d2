"""A ring of three repressors."""

import math
from functools import cached_property

from numpy.typing import ArrayLike

from truncbench._contracts import States

from ._lattice import box
from ._laws import levels_by_tail, poisson_log
from ._proofs import MARGIN, power_outside
from ._ring import POWER, Ring


class Repressilator(Ring):
    """A ring of three repressors: each is made at birth / (1 + the previous one^hill).

    Each molecule decays at `death`. A level bounds each count, so it has (level + 1)^3 states. The reward is the total.
    """

    name = "repressilator"
    coordinates = ("x1", "x2", "x3")
    birth: float = 5.0
    death: float = 1.0
    hill: float = 3.0
    _largest_load = 50

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        step = max(2, math.ceil(math.sqrt(self._load)))
        return tuple(range(self._radius + 1, self._radius + 1 + 4 * step, step))

    @cached_property
    def reference_level(self) -> int:  # type: ignore[override]
        # No count has a heavier tail than the Poisson law that it would have without repression.
        return levels_by_tail(lambda level: poisson_log(self._load, level), self.levels[-1] + 4, [13])[0]

    def states(self, level: int) -> States:
        return box(level, 3)

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states.max(axis=1) == level

    def _outside(self, level: int) -> tuple[float, float]:
        # The largest count m exceeds the level, w >= m^6 and the reward is at most 3 m.
        least, ratio = power_outside(POWER)(level)
        return least, 3 * ratio * MARGIN
