"""The G/M/1 queue with uniform gaps between arrivals."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, ExactLaw, Floats, InputError, Lyapunov, MomentBound, Problem, States
from truncbench._contracts.outward import UNIT

from ._lattice import afford, line
from ._laws import LAW_ERROR, powers
from ._proofs import MARGIN, largest_excess, power_outside, require_range, require_rates, total_power

_DIGITS = 60


@lru_cache(maxsize=16)
def _services(span: Fraction) -> tuple[Floats, Floats]:
    """P(V = i) and P(V >= i), correctly rounded, for the number V of services that fit between two arrivals.

    V is Poisson with a mean uniform on [0, span], so P(V = i) = P(Poisson(span) > i) / span. Both tables end with
    a zero, where the probabilities underflow.
    """
    from mpmath import mp, mpf

    with mp.workdps(_DIGITS):
        mean = mpf(span.numerator) / span.denominator
        poisson, negligible = [mp.exp(-mean)], mpf(10) ** -(310 + _DIGITS)
        while len(poisson) < mean or poisson[-1] > negligible:
            poisson.append(poisson[-1] * mean / len(poisson))
        backwards = [total / mean for total in accumulate(reversed(poisson[1:]))]
        tables = np.array([list(map(float, backwards)), list(map(float, accumulate(backwards)))])[:, ::-1]
    tables[tables < np.finfo(np.float64).tiny] = 0.0
    exactly, at_least = tables[:, : np.count_nonzero(tables[1]) + 1]
    return exactly, at_least


@lru_cache(maxsize=16)
def _geometric_ratio(span: Fraction) -> Fraction:
    """The root theta in (0, 1) of theta = E theta^V, by bisection."""
    from mpmath import mp, mpf

    with mp.workdps(_DIGITS):
        mean, bits, theta = mpf(span.numerator) / span.denominator, 120, 0
        for bit in reversed(range(bits)):
            trial = mp.ldexp(theta + 2**bit, -bits)
            if -mp.expm1(-mean * (1 - trial)) > trial * mean * (1 - trial):
                theta += 2**bit
    return Fraction(theta, 2**bits)


class GM1(Problem):
    """A G/M/1 queue seen by its arrivals, which are up to `high` apart; discrete time, geometric law.

    The state is the number of customers that an arrival finds. With V services between two arrivals it moves from x
    to max(0, x + 1 - V). The reward is x.
    """

    name = "gm1"
    time = "discrete"
    rate_error = UNIT
    high: float = 2.01
    service: float = 1.0

    def validate(self) -> None:
        require_rates(self, "high", "service")
        if self._span <= 2:
            raise InputError(
                f"{self.spec}: the queue is unstable, so it has no stationary law: high * service is "
                f"{float(self._span):.10g}, but must exceed 2. Raise high or service."
            )
        why = " Beyond those limits its certificate does not fit in memory."
        require_range(self, "high * service", float(self._span), 2.0001, 1000, why)

    @property
    def _span(self) -> Fraction:
        return Fraction(self.high) * Fraction(self.service)

    @property
    def _descent(self) -> float:
        """E V - 1, the mean step down of a long queue."""
        return float(self._span / 2 - 1)

    @property
    def _scale(self) -> float:
        """The factor of every Lyapunov function; 300 at the defaults."""
        return float(3 / (self._span - 2))

    def _step_moments(self) -> tuple[float, float, float]:
        """E (1 - V)^k for k = 2, 3, 4, from V's factorial moments span^k / (k + 1)."""
        f1, f2, f3, f4 = (self._span**k / (k + 1) for k in range(1, 5))
        return float(1 - f1 + f2), float(1 - f1 - f3), float(1 - f1 + f2 + 2 * f3 + f4)

    def _radii(self) -> tuple[int, int]:
        """The levels beyond which the time and the reward inequalities hold."""
        # Q g2 = scale (E max(0, V - x - 1) - descent), and the expectation falls as x grows.
        unused = np.cumsum(_services(self._span)[1][:1:-1])[::-1]
        time = int(np.argmax(unused <= self._descent / 4))
        # Q g1 <= scale E (1 - V)^2 - 3 x.
        return time, math.ceil(self._scale * self._step_moments()[0] / 2 * MARGIN)

    @cached_property
    def levels(self) -> tuple[int, ...]:  # type: ignore[override]
        step = max(2, round(3.74 / -math.log(_geometric_ratio(self._span))))
        first = max(step, *self._radii())
        return tuple(range(first, first + 4 * step, step))

    def transitions(self, states: States) -> Iterator[tuple[ArrayLike, ...]]:
        exactly, at_least = _services(self._span)
        queue = states[:, 0]
        for served in range(min(len(exactly), int(queue.max(initial=0)) + 1)):
            rows = np.flatnonzero(queue >= served)
            yield rows, queue[rows] + (1 - served), exactly[served]
        yield np.zeros_like(states), at_least[np.minimum(queue + 1, len(at_least) - 1)]

    def states(self, level: int) -> States:
        afford(level + 1, 45 * min(len(_services(self._span)[0]), level // 2 + 2))
        return line(level)

    def anchor(self, level: int) -> ArrayLike:
        return [0]

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        # Any number of customers can be served at once, even where that chance underflows.
        return np.ones(len(states), bool)

    def certificate(self) -> Certificate:
        scale, (time, reward) = self._scale, self._radii()
        return Certificate(
            Lyapunov(lambda states: scale * states[:, 0], time, description=f"{scale:g} x"),
            Lyapunov(lambda states: scale * states[:, 0] ** 2.0, reward, description=f"{scale:g} x^2"),
            covers=("x",),
        )

    def moment_bound(self) -> MomentBound:
        scale, (second, third, fourth) = self._scale, self._step_moments()

        def function(states: States) -> Floats:
            return scale * states[:, 0] ** 4.0

        # Q g + x^3 is at most this cubic, and equal to it once the queue is too long to empty in one step.
        cubic = np.array([-5.0, 6 * scale * second, 4 * scale * third, scale * fourth])
        short = len(_services(self._span)[0])
        radius = 2 * max(abs(cubic[k] / 5) ** (1 / k) for k in (1, 2, 3))  # Fujiwara's bound on the roots
        long = np.polyval(cubic, np.arange(short, short + math.ceil(radius) + 1)).max()
        bound = max(float(long) * MARGIN, largest_excess(self, function, total_power(3), line(short)))
        return MomentBound(total_power(3), bound, power_outside(3), function=function, description="x^3")

    def exact_law(self) -> ExactLaw:
        theta = _geometric_ratio(self._span)
        return ExactLaw(
            lambda states: float(1 - theta) * powers(theta, states[:, 0]),
            float(theta / (1 - theta)),
            tail=lambda level: float(powers(theta, level + 1)),
            # Rounding the probabilities moves the law by about this much, and the published methods ignore that.
            error=LAW_ERROR + self.rate_error / self._descent,
        )
