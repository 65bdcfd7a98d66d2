"""Schlogl's bistable chemical system."""

import math
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, Lyapunov, MomentBound, States
from truncbench._contracts.outward import UNIT

from ._birth_death import BirthDeath, balanced, exact
from ._lattice import line
from ._laws import CountLaw, levels_by_tail
from ._proofs import largest_excess, power_outside, require_range, total_power

_LOW, _BARRIER, _HIGH = 5.353, 25.965, 93.682
"""The concentrations at which births and deaths balance; the middle one is unstable."""
_NEGLIGIBLE = -800.0
"""A logarithm well below that of the smallest float."""


class Schlogl(BirthDeath):
    """Schlogl's bistable reaction system, whose two modes exchange ever more rarely as `volume` grows; exact law.

    At volume V, births have rate 0.12 x(x-1)/V + 12.5 V and deaths 0.00096 x(x-1)(x-2)/V^2 + 2.95 x.
    """

    name = "schlogl"
    rate_error = 8 * UNIT
    volume: float = 1.0

    def validate(self) -> None:
        require_range(self, "volume", self.volume, 0.01, 1000)

    def _rates(self, counts: Floats) -> tuple[Floats, Floats]:
        # Whole coefficients and one division: correctly rounded at a whole volume, so that no bias builds up over
        # the thousands of steps between the modes.
        pairs, squared = counts * (counts - 1), self.volume**2
        births = (12 * pairs + 1250 * squared) / (100 * self.volume)
        return births, (96 * pairs * (counts - 2) + 295000 * squared * counts) / (100000 * squared)

    @cached_property
    def _logs(self) -> Floats:
        """Each state's log probability relative to the mode's, up to where nothing is left."""
        # From 250 V + 4 on, each state is at most half as likely as the one before.
        births, deaths = self._rates(np.arange(math.ceil(500 * self.volume) + 1200.0))
        logs = np.append(0.0, np.cumsum(np.log(births[:-1] / deaths[1:])))
        return logs - logs.max()

    @cached_property
    def _law(self) -> CountLaw:
        volume = Decimal(self.volume)

        def growth(x: int) -> Decimal:
            births = 12 * (x - 1) * (x - 2) + 1250 * volume**2
            return 1000 * volume * births / (96 * x * (x - 1) * (x - 2) + 295000 * volume**2 * x)

        return balanced(growth, int(np.flatnonzero(self._logs > _NEGLIGIBLE)[-1]))

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        # A bound is about the tail times the time to cross between the modes, which is set by the lesser barrier.
        logs = self._logs
        peaks = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
        crossing = float(np.max(peaks - logs))
        least = math.ceil(_HIGH * self.volume) + 8
        return levels_by_tail(lambda level: logs[min(level, len(logs) - 1)] + crossing, least, (7, 11, 15, 19))

    def anchor(self, level: int) -> ArrayLike:
        return [self._logs[: level + 1].argmax()]

    def certificate(self) -> Certificate:
        low, barrier, high = (round(point * self.volume) for point in (_LOW, _BARRIER, _HIGH))
        scale, radius = 1 + 100 * self.volume, math.ceil(125 * self.volume) + 2

        def distance(states: States) -> Floats:
            # To the mode of the state's own basin, which leaves only a few states about each balance point in K.
            return np.abs(states[:, 0] - np.where(states[:, 0] <= barrier, float(low), high))

        # Beyond the radius, deaths exceed births by at least 2.85 x.
        formula = f"|x - {low}| up to x = {barrier}, then |x - {high}|"
        return Certificate(
            Lyapunov(distance, radius, description=formula),
            Lyapunov(lambda states: scale * distance(states), radius, description=f"{scale:g} times ({formula})"),
            covers=("x",),
        )

    def moment_bound(self) -> MomentBound:
        high = round(_HIGH * self.volume)

        def function(states: States) -> Floats:
            return (100 * self.volume * np.maximum(states[:, 0] - high, 0.0)) ** 2

        # Beyond the radius, births are at most half of deaths and Q g <= -1.2 x^4.
        bound = largest_excess(self, function, total_power(4), line(math.ceil(250 * self.volume) + 6))
        return MomentBound(total_power(4), bound, power_outside(4), function=function, description="x^4")

    def exact_law(self) -> ExactLaw:
        return exact(self._law)
