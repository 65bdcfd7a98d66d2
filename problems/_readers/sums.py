"""Whether rows or columns add up to 0 or 1, and how much of a miss rounding can explain."""

from dataclasses import dataclass

import numpy as np

from truncbench._contracts import Floats, Indices

_ALWAYS = 1e-6
"""Any matrix may have been through single precision."""
_NEVER = 0.025
"""A larger relative miss is a mistake, however few the digits."""


@dataclass(frozen=True)
class Sums:
    """Each row's total. A miss up to `noise` comes from float arithmetic, and up to `allowed` from printing."""

    totals: Floats
    misses: Floats
    noise: Floats
    allowed: Floats
    clean: bool
    """Whether every miss is too small to be worth a word."""

    @classmethod
    def of(cls, groups: Indices, values: Floats, size: int, target: float, epsilon: float) -> "Sums":
        totals = np.bincount(groups, values, size).astype(np.float64)
        scale = np.ones(size) if target else np.bincount(groups, np.abs(values) / 2, size)
        misses = np.abs(totals - target)
        noise = scale * np.minimum((np.bincount(groups, minlength=size) + 1) * epsilon, _NEVER)
        allowed = np.maximum(noise, scale * _ALWAYS)
        doubtful = ((misses > allowed) & (misses <= scale * _NEVER))[groups]
        if doubtful.any():
            allowed += _printing_error(groups[doubtful], np.abs(values[doubtful]), size, epsilon)
        return cls(totals, misses, noise, allowed, bool((misses <= 1e-12 * scale).all()))

    @property
    def wrong(self) -> np.ndarray:
        return self.misses > self.allowed

    @property
    def fit(self) -> bool:
        return not self.wrong.any()

    def fit_better(self, other: "Sums") -> bool:
        """Whether these sums fit, and the others do not or fit far worse.

        With small off-diagonal entries, a matrix whose columns sum to 1 has rows that nearly do.
        """
        if not (self.fit and other.fit):
            return self.fit
        return bool((other.misses > 4 * other.noise).any() and other.misses.max() > 4 * self.misses.max())


def _printing_error(groups: Indices, sizes: Floats, count: int, epsilon: float) -> Floats:
    """The most by which each row's sum moved, if it was rounded to as many decimals or digits as it shows.

    The digits come from the values and not the text, so that it makes no difference how a matrix was stored.
    """
    sizes = np.maximum(sizes, 1e-290)
    exponents = np.floor(np.log10(sizes) + 1e-9).astype(np.int64)
    mantissas = sizes / 10.0**exponents
    digits = np.full(len(sizes), 17)
    for shown in range(8, 0, -1):
        digits[np.abs(np.round(mantissas, shown - 1) - mantissas) <= max(epsilon, 1e-14) * mantissas] = shown
    decimals = digits - 1 - exponents
    most_digits, most_decimals = np.full(count, 2), np.full(count, 2)
    np.maximum.at(most_digits, groups, digits)
    np.maximum.at(most_decimals, groups, decimals)
    errors = 10.0 ** np.maximum(exponents + 1 - most_digits[groups], -most_decimals[groups]) / 2
    # Numbers such as 0.7 or 50 are meant as they stand: 0.7, 0.2, 0.09 is a slip and not rounding.
    errors = np.where(decimals <= 1, np.minimum(errors, 5e-6 * sizes), errors)
    return np.bincount(groups, errors, count).astype(np.float64)
