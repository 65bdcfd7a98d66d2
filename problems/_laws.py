"""Exact laws that stay accurate, relatively, far into the tail."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Floats, Indices

LAW_ERROR = 1e-15
"""The TV error of a law whose every probability is right to a few units in the last place."""


def extended() -> AbstractContextManager[Context]:
    """Decimal arithmetic with 40 digits, in which nothing underflows."""
    return localcontext(Context(prec=40, Emin=MIN_EMIN, Emax=MAX_EMAX))


def powers(ratio: Fraction, exponents: ArrayLike) -> Floats:
    """ratio^exponents. Rounding the ratio first would cause an error that grows with the exponent."""
    rounded = float(ratio)
    values = rounded ** np.asarray(exponents, np.float64)
    if rounded == 0:
        return values
    return values + values * np.expm1(np.multiply(exponents, float(ratio / Fraction(rounded) - 1)))


class CountLaw:
    """A law on 0, 1, ...: proportional to `weights`, and geometric with `ratio` after the last of them."""

    def __init__(self, weights: Sequence[Decimal], ratio: Fraction = Fraction(0)) -> None:
        self._ratio, self._last = ratio, len(weights) - 1
        with extended():
            odds = Decimal(ratio.numerator) / (ratio.denominator - ratio.numerator)
            sums = list(accumulate(reversed(weights), initial=weights[-1] * odds))
            total = sums.pop()
            self._tails = np.array([float(mass / total) for mass in reversed(sums)])
            self.table = np.array([float(weight / total) for weight in weights])
            self.mean = float((sum(sums) + sums[0] * odds) / total)

    def probability(self, counts: Indices) -> Floats:
        return self.table[np.minimum(counts, self._last)] * powers(self._ratio, np.maximum(counts - self._last, 0))

    def tail(self, level: int) -> float:
        return float(self._tails[min(level, self._last)] * powers(self._ratio, max(level - self._last, 0)))


def poisson_log(mean: float, count: int) -> float:
    """The logarithm of the Poisson probability of `count`, or of the mode if `count` is below it."""
    count = max(count, math.floor(mean))
    return count * math.log(mean) - mean - math.lgamma(count + 1)


def first_level(small_enough: Callable[[int], bool], least: int) -> int:
    """The first level from `least` on with a property that, once true, stays true."""
    low, high = least - 1, least
    while not small_enough(high):
        low, high = high, 2 * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if small_enough(middle) else (middle, high)
    return high


def levels_by_tail(log_tail: Callable[[int], float], least: int, digits: Iterable[int]) -> tuple[int, ...]:
    """Increasing levels from `least` on, at which the tail is first below 10^-d for each d of `digits`."""
    levels = []
    for digit in digits:
        limit = -digit * math.log(10)
        levels.append(first_level(lambda level: log_tail(level) <= limit, least))  # noqa: B023 - called at once
        least = levels[-1] + 1
    return tuple(levels)


def logarithm(tail: Callable[[int], float]) -> Callable[[int], float]:
    """The logarithm of a tail that may underflow."""
    return lambda level: math.log(max(tail(level), 1e-300))
