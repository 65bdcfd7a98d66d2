"""What a method returned, checked and reduced to plain numbers."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from truncbench._contracts import Estimate, Floats, Interval


class Malformed(Exception):
    """A method returned something that cannot be scored."""


@dataclass(frozen=True, eq=False)
class Claims:
    """All that a method says about a truncation. `floor` and `reward_ceiling` are its enclosure's."""

    probabilities: Floats
    tv_bound: float | None = None
    interval: tuple[float, float] | None = None
    classes: int = 1
    floor: Floats | None = None
    reward_ceiling: float = math.inf
    note: str = ""


def _number(value: Any, what: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise Malformed(f"{what} is of type {type(value).__name__}, not a number.")
    if math.isnan(value):
        raise Malformed(f"{what} is NaN.")
    return float(value)


def _vector(values: Any, size: int, what: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise Malformed(f"{what} must be real numbers, not {type(values).__name__} of {array.dtype}.")
    if array.shape != (size,):
        raise Malformed(f"{what} have shape {array.shape}, but need one number for each of {size} states.")
    array = np.array(array, np.float64)
    if not np.isfinite(array).all():
        row = int(np.isfinite(array).argmin())
        raise Malformed(f"{what} must be finite, but have {array[row]} in row {row}.")
    return array


def distribution_claims(estimate: Any, size: int) -> Claims:
    """The claims of a distribution task on `size` states. Raises `Malformed`."""
    if not isinstance(estimate, Estimate):
        raise Malformed(f"the result is of type {type(estimate).__name__}; return Estimate(probabilities, tv_bound).")
    probabilities = _vector(estimate.probabilities, size, "the probabilities")
    bound = None if estimate.tv_bound is None else _number(estimate.tv_bound, "tv_bound")
    floor, ceiling = None, math.inf
    if len(estimate.classes) == 1 and (law := estimate.classes[0]).enclosure is not None:
        floor = np.zeros(size)
        floor[law.support] = _vector(law.enclosure.floor, len(law.support), "the enclosure's floors")
        ceiling = _number(law.enclosure.reward_ceiling, "the enclosure's reward_ceiling")
    note = f"{estimate.note or ''}"
    return Claims(probabilities, bound, None, max(1, len(estimate.classes)), floor, ceiling, note)


def interval_claim(interval: Any) -> tuple[float, float] | None:
    """The ends of an expectation task's interval. Raises `Malformed`."""
    if interval is None:
        return None
    if not isinstance(interval, Interval):
        raise Malformed(f"the result is of type {type(interval).__name__}; return Interval(lower, upper) or None.")
    return _number(interval.lower, "the lower bound"), _number(interval.upper, "the upper bound")
