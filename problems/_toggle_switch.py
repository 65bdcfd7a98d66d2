"""Two proteins that repress each other."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, Floats, Lyapunov, MomentBound, Problem, States
from truncbench._contracts.outward import UNIT

from ._lattice import moved, triangle
from ._proofs import divided, largest_excess, power_outside, require_range, require_rates, total_power

_LARGEST_SOLVED = 100.0


def _balance(load: float) -> float:
    """x*, where births and deaths balance with both counts equal."""
    return (math.sqrt(1 + 4 * load) - 1) / 2


@lru_cache(maxsize=64)
def _mode(load: float) -> tuple[int, int]:
    """The most likely state with x1 >= x2, from a small solve of the chain folded along its diagonal."""
    if load > _LARGEST_SOLVED:
        return math.isqrt(math.floor(load)), math.floor(_balance(load))
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    level = math.ceil(load + 3 * math.sqrt(load)) + 8
    states = triangle(level)
    states = states[states[:, 0] >= states[:, 1]]
    size, rows = len(states), np.full((level + 2, level + 2), -1)
    rows[states[:, 0], states[:, 1]] = rows[states[:, 1], states[:, 0]] = np.arange(size)
    balance = csc_array((size, size))
    for targets, rates in ToggleSwitch(birth=load).transitions(states):
        ends = rows[targets[:, 0], targets[:, 1]]
        kept = np.flatnonzero(ends >= 0)
        balance += csc_array((rates[kept], (ends[kept], kept)), shape=(size, size))
        balance -= csc_array((rates[kept], (kept, kept)), shape=(size, size))
    # One balance equation is redundant; adding the mass of a likely state to it fixes the scale.
    pinned = rows[round(_balance(load)), round(_balance(load))]
    balance += csc_array(([-1.0], ([pinned], [pinned])), shape=(size, size))
    folded = spsolve(balance, -1.0 * (np.arange(size) == pinned), permc_spec="MMD_AT_PLUS_A")
    first, second = states[np.argmax(np.where(states[:, 0] == states[:, 1], folded, folded / 2))]
    return int(first), int(second)


class ToggleSwitch(Problem):
    """Two proteins that repress each other: each is made at birth / (1 + the other) and decays at `death` apiece.

    A level bounds x1 + x2, which is also the reward.
    """

    name = "toggle-switch"
    coordinates = ("x1", "x2")
    rate_error = UNIT
    birth: float = 20.0
    death: float = 1.0

    def validate(self) -> None:
        require_rates(self, "birth", "death")
        why = " Above that, its certificate does not fit in memory." if self._load > 1 else ""
        require_range(self, "birth / death", self._load, 1e-9, 1500, why)

    @property
    def _load(self) -> float:
        return self.birth / self.death

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        spread = math.sqrt(self._load)
        first, step = 10 * math.ceil(self._load / 10 + 1), 10 * math.ceil(spread / 10)
        return tuple(range(first, max(first + 3 * step, math.ceil(self._load + 5 * spread) + 12) + step, step))

    @cached_property
    def reference_level(self) -> int:  # type: ignore[override]
        return max(200, self.levels[-1] + 5 * (self.levels[1] - self.levels[0]))

    def transitions(self, states: States) -> Iterator[tuple[States, np.ndarray]]:
        for own in (0, 1):
            yield moved(states, own, 1), self.birth / (1.0 + states[:, 1 - own])
            yield moved(states, own, -1), self.death * states[:, own]

    def states(self, level: int) -> States:
        return triangle(level)

    def reward(self, states: States) -> ArrayLike:
        return states[:, 0] + states[:, 1]

    def anchor(self, level: int) -> ArrayLike:
        return _mode(self._load)

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states[:, 0] + states[:, 1] == level

    def _distance(self, states: States) -> Floats:
        centre = _balance(self._load)
        return (np.abs(states[:, 0] - centre) + np.abs(states[:, 1] - centre)) / self.death

    def _squared_distance(self, states: States) -> Floats:
        centre = _balance(self._load)
        return ((states[:, 0] - centre) ** 2 + (states[:, 1] - centre) ** 2) / self.death

    def certificate(self) -> Certificate:
        # With s = x1 + x2 >= load:  Q g2 <= load + 4 x* + 6 - s  and  Q g1 <= 3 load + (load + 2 x* + 1) s - s^2.
        load, centre = self._load, _balance(self._load)
        return Certificate(
            Lyapunov(
                self._distance,
                math.ceil(load + 4 * centre) + 7,
                description=divided(f"|x1 - {centre:g}| + |x2 - {centre:g}|", self.death),
            ),
            Lyapunov(
                self._squared_distance,
                math.ceil(load + 2 * centre) + 5,
                description=divided(f"(x1 - {centre:g})^2 + (x2 - {centre:g})^2", self.death),
            ),
            covers=self.coordinates,
        )

    def moment_bound(self) -> MomentBound:
        if (self.birth, self.death) == (20, 1):
            # The published comparison uses this bound, which Kuntz et al. (2021) found by semidefinite programming.
            return MomentBound(total_power(6), 1.8e7, power_outside(6), description="(x1 + x2)^6")

        def function(states: States) -> Floats:
            return 4 * self._squared_distance(states)

        radius = math.ceil(4 / 3 * (self._load + 2 * _balance(self._load) + 1)) + 3
        bound = largest_excess(self, function, total_power(2), triangle(radius))
        return MomentBound(total_power(2), bound, power_outside(2), function=function, description="(x1 + x2)^2")
