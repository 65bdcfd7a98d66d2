"""Two queues in tandem."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, InputError, Lyapunov, MomentBound, Problem, States

from ._lattice import moved, triangle
from ._laws import LAW_ERROR, levels_by_tail, logarithm, powers
from ._proofs import power_outside, raw_moment, require_rates, total_power

_LARGEST_RADIUS = 2000


class Tandem(Problem):
    """Two exponential queues in tandem, served at rates `first` and `second`; product-form law.

    A level bounds x1 + x2, which is also the reward.
    """

    name = "tandem"
    coordinates = ("x1", "x2")
    arrival: float = 1.0
    first: float = 2.0
    second: float = 1.5

    def validate(self) -> None:
        require_rates(self, "arrival", "first", "second")
        if self.arrival >= min(self.first, self.second):
            raise InputError(
                f"{self.spec}: the queues are unstable, so they have no stationary law: arrival is {self.arrival:g}, "
                f"but must be below both first = {self.first:g} and second = {self.second:g}."
            )
        if self._radius > _LARGEST_RADIUS:
            raise InputError(
                f"{self.spec}: the queues are so close to unstable that the certificate needs level {self._radius:,}, "
                f"and the limit is {_LARGEST_RADIUS:,}. Lower arrival, or raise first and second."
            )

    @property
    def _weights(self) -> tuple[float, float]:
        """A and B of g = A x1^2 + B (x1 + x2)^2; A makes up for the second server standing idle."""
        whole = 1 / (self.second - self.arrival)
        return self.second * whole / (self.first - self.arrival), whole

    @property
    def _radius(self) -> int:
        # Q g <= A (arrival + first) + B (arrival + second) - 2 (x1 + x2).
        own, whole = self._weights
        return math.ceil(own * (self.arrival + self.first) + whole * (self.arrival + self.second)) + 1

    @property
    def _loads(self) -> tuple[Fraction, Fraction]:
        return Fraction(self.arrival) / Fraction(self.first), Fraction(self.arrival) / Fraction(self.second)

    def _tail(self, level: int) -> float:
        (one, two), counts = self._loads, np.arange(level + 1)
        second_too_long = float(1 - one) * math.fsum(powers(one, counts) * powers(two, level + 1 - counts))
        return float(powers(one, level + 1)) + second_too_long

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        return levels_by_tail(logarithm(self._tail), self._radius, (3, 6, 9, 12))

    def transitions(self, states: States) -> Iterator[tuple[ArrayLike, ...]]:
        yield moved(states, 0, 1), self.arrival
        yield states + np.array([-1, 1]), self.first * (states[:, 0] > 0)
        yield moved(states, 1, -1), self.second * (states[:, 1] > 0)

    def states(self, level: int) -> States:
        return triangle(level)

    def anchor(self, level: int) -> ArrayLike:
        return [0, 0]

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states[:, 0] + states[:, 1] == level

    def certificate(self) -> Certificate:
        own, whole = self._weights
        quadratic = Lyapunov(
            lambda states: own * states[:, 0] ** 2.0 + whole * (states[:, 0] + states[:, 1]) ** 2.0,
            self._radius,
            description=f"{own:g} x1^2 + {whole:g} (x1 + x2)^2",
        )
        return Certificate(quadratic, quadratic, covers=self.coordinates)

    def moment_bound(self) -> MomentBound:
        # The moment itself: a geometric count with mean m has factorial moments k! m^k.
        one, two = (load / (1 - load) for load in self._loads)
        bound = raw_moment(6, lambda k: math.factorial(k) * sum(one**j * two ** (k - j) for j in range(k + 1)))
        return MomentBound(total_power(6), bound, power_outside(6), description="(x1 + x2)^6")

    def exact_law(self) -> ExactLaw:
        one, two = self._loads

        def probability(states: States) -> Floats:
            return float((1 - one) * (1 - two)) * powers(one, states[:, 0]) * powers(two, states[:, 1])

        return ExactLaw(probability, float(one / (1 - one) + two / (1 - two)), tail=self._tail, error=LAW_ERROR)
