"""The M/M/c queue."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, InputError, Lyapunov, MomentBound, States

from ._birth_death import BirthDeath, balanced, exact
from ._lattice import line
from ._laws import CountLaw, levels_by_tail, logarithm
from ._proofs import largest_excess, multiple_error, power_outside, require_range, require_rates, total_power


class MMC(BirthDeath):
    """The M/M/c queue: Poisson arrivals and `servers` exponential servers; exact law.

    The state, and the reward, is the number of customers present.
    """

    name = "mmc"
    arrival: float = 4.5
    service: float = 1.0
    servers: int = 5

    def validate(self) -> None:
        require_rates(self, "arrival", "service")
        require_range(self, "servers", self.servers, 1, 100_000)
        if self._utilisation >= 1:
            raise InputError(
                f"{self.spec}: the queue is unstable, so it has no stationary law: arrival is {self.arrival:g}, but "
                f"must be below servers * service = {self.servers * self.service:g}."
            )
        why = " Closer to 1, rounding hides the drift."
        require_range(self, "arrival / (servers * service)", float(self._utilisation), 0, 0.99999, why)

    @property
    def _utilisation(self) -> Fraction:
        return Fraction(self.arrival) / (self.servers * Fraction(self.service))

    @cached_property
    def rate_error(self) -> float:  # type: ignore[override]
        return multiple_error(self.service) if self.servers > 2 else 0.0

    def _rates(self, counts: Floats) -> tuple[Floats, Floats]:
        return np.full(len(counts), self.arrival), self.service * np.minimum(counts, self.servers)

    def _descent(self) -> tuple[int, float, float]:
        """A count m from which deaths exceed births by at least `gap`; gap; and (births + deaths) / gap at m."""
        # Servers that are hardly ever used would only enlarge the return set.
        busy = min(self.servers, math.ceil(2 * self.arrival / self.service) + 1)
        gap = busy * self.service - self.arrival
        return busy, gap, (busy * self.service + self.arrival) / gap

    @property
    def _radius(self) -> int:
        busy, _, spread = self._descent()
        return max(busy, math.ceil(spread) + 1)

    @cached_property
    def _law(self) -> CountLaw:
        arrival, service = Decimal(self.arrival), Decimal(self.service)
        return balanced(lambda count: arrival / (service * count), self.servers, self._utilisation)

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        return levels_by_tail(logarithm(self._law.tail), self._radius, (3, 6, 9, 12))

    def anchor(self, level: int) -> ArrayLike:
        return [math.floor(self.arrival / self.service)]

    def certificate(self) -> Certificate:
        # From m on, Q g2 <= -2 and Q g1 <= spread - 2 x.
        busy, gap, _ = self._descent()
        return Certificate(
            Lyapunov(lambda states: 2 / gap * states[:, 0], busy, description=f"{2 / gap:g} x"),
            Lyapunov(lambda states: states[:, 0] ** 2.0 / gap, self._radius, description=f"{1 / gap:g} x^2"),
            covers=("x",),
        )

    def moment_bound(self) -> MomentBound:
        busy, gap, spread = self._descent()

        def function(states: States) -> Floats:
            return states[:, 0] ** 4.0 / gap

        # From m on, Q g + x^3 <= spread (6 x^2 + 1) - 3 x^3.
        bound = largest_excess(self, function, total_power(3), line(max(busy, math.ceil(2 * spread) + 1)))
        return MomentBound(total_power(3), bound, power_outside(3), function=function, description="x^3")

    def exact_law(self) -> ExactLaw:
        return exact(self._law)
