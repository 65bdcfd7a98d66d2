"""A birth and death chain with a Yule-Simon law."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, Lyapunov, MomentBound
from truncbench._contracts.outward import UNIT

from ._birth_death import BirthDeath
from ._laws import levels_by_tail, logarithm
from ._proofs import power_outside, raw_moment, require_range, total_power


class PolynomialTail(BirthDeath):
    """A birth and death chain whose tail falls only as level^-exponent; exact law.

    Births have rate x + 1 and, above 0, deaths x + 1 + exponent. A whole exponent keeps every rate exact.
    """

    name = "polynomial-tail"
    exponent: int = 4

    def validate(self) -> None:
        why = " Below 3, the bounds on the mean do not converge." if self.exponent < 3 else ""
        require_range(self, "exponent", self.exponent, 3, 20, why)

    def _rates(self, counts: Floats) -> tuple[Floats, Floats]:
        return counts + 1, np.where(counts > 0, counts + 1 + self.exponent, 0.0)

    def _beyond(self, counts: ArrayLike) -> Floats:
        """P(X > n) = a! / ((n + 2) ... (n + a + 1)), for the exponent a."""
        return np.prod([k / np.add(counts, k + 1.0) for k in range(1, self.exponent + 1)], axis=0)

    def _tail(self, level: int) -> float:
        return float(self._beyond(level))

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        return levels_by_tail(logarithm(self._tail), 3, (6, 8, 10, 12))

    def anchor(self, level: int) -> ArrayLike:
        return [0]

    def certificate(self) -> Certificate:
        # Above 0, Q g2 = -2 and Q g1 = (a + 2) / (a - 1) - 2 x.
        a = self.exponent
        return Certificate(
            Lyapunov(lambda states: 2 / a * states[:, 0], 0, description=f"2 x / {a}"),
            Lyapunov(lambda states: states[:, 0] ** 2.0 / (a - 1), 2, description=f"x^2 / {a - 1}"),
            covers=("x",),
        )

    def moment_bound(self) -> MomentBound:
        # The highest whole moment that is finite, from the law's factorial moments.
        power = self.exponent - 1
        bound = raw_moment(power, lambda k: Fraction(math.factorial(k) ** 2, math.perm(power, k)))
        return MomentBound(total_power(power), bound, power_outside(power), description=f"x^{power}")

    def exact_law(self) -> ExactLaw:
        return ExactLaw(
            lambda states: self._beyond(states[:, 0]) * self.exponent / (states[:, 0] + 1),
            1 / (self.exponent - 1),
            tail=self._tail,
            error=(self.exponent + 2) * UNIT,
        )
