"""Axes and their ticks.

A logarithmic axis is a linear one over exponents. That way no value, from 0 to the largest float, upsets it, and its
labels are plain text, which is much quicker to set than mathematics.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, pairwise

SMALLEST_SCORE = -18
SMALLEST_TIME = -6
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIMES = dict(enumerate(("1 µs", "10 µs", "0.1 ms", "1 ms", "10 ms", "0.1 s", "1 s", "10 s", "100 s"), SMALLEST_TIME))


@dataclass(frozen=True)
class Axis:
    label: str = ""
    low: float = 0.0
    high: float = 1.0
    ticks: tuple[tuple[float, str], ...] = ()


def exponent(value: float | None, smallest: int = SMALLEST_SCORE) -> float:
    """Where a value goes on a logarithmic axis: zero at its foot, and nothing as NaN, which breaks a line."""
    if value is None:
        return math.nan
    return max(math.log10(min(value, 1e300)), smallest) if value > 0 else smallest


def log_axis(
    label: str, exponents: Sequence[float], *, is_time: bool = False, most: int = 7, margin: float = 0.05
) -> Axis:
    """Whole decades around the exponents, with at most `most` ticks."""
    present = [each for each in exponents if not math.isnan(each)]
    if not present:
        return Axis(label)
    low, high = math.floor(min(present)), math.ceil(max(present))
    foot = SMALLEST_TIME if is_time else SMALLEST_SCORE
    if low == high:
        low, high = (low, high + 1) if low == foot else (low - 1, high)
    # Steps that divide 6 put a tick at the foot.
    step = next(step for step in chain((1, 2, 3), count(6, 6)) if high // step + low // -step < most)
    ticks = []
    for power in range(-(low // -step) * step, high + 1, step):
        text = _TIMES.get(power, f"{decade(power)} s") if is_time else decade(power)
        ticks.append((float(power), f"≤{text}" if power == foot == min(present) else text))
    return Axis(label, low - margin * (high - low), high + margin * (high - low), tuple(ticks))


def decade(power: int) -> str:
    return {0: "1", 1: "10", 2: "100"}.get(power) or f"10{str(power).translate(_SUPERSCRIPTS)}"


def linear_axis(label: str, low: float, high: float, *, whole: bool = False, margin: float = 0.0) -> Axis:
    """Round ticks between two different numbers."""
    rough = max((high - low) / 5, 1.0 if whole else 1e-300)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough * (1 - 1e-9))
    places = [index * step for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    ticks = tuple((place, f"{place:,.0f}" if whole else f"{place:.3g}") for place in places)
    return Axis(label, low - margin * (high - low), high + margin * (high - low), ticks)


def level_axis(states: Mapping[int, float | None]) -> tuple[Axis, dict[int, float]]:
    """An axis that names each level and its number of states, and each level's place on it, from 0 to 1."""
    levels = sorted(states)
    if len(levels) < 2:
        places = dict.fromkeys(levels, 0.5)
    else:
        scales = [[float(level) for level in levels]]
        if levels[0] > 0:
            scales.append([math.log(level) for level in levels])
        spreads = [[(each - scale[0]) / (scale[-1] - scale[0] or 1) for each in scale] for scale in scales]
        # Linear or logarithmic: whichever keeps the closest two levels further apart.
        spread = max(spreads, key=lambda spread: min(b - a for a, b in pairwise(spread)))
        places = dict(zip(levels, spread, strict=True))

    ticks: list[tuple[float, str]] = []
    edge = math.inf
    for level in reversed(levels):
        size = states[level]
        text = f"{level:,}" if size is None else f"{level:,}\n{size:,.0f}"
        reach = 0.015 * max(map(len, text.split())) + 0.005
        if places[level] + reach <= edge:
            ticks.insert(0, (places[level], text))
            edge = places[level] - reach
    return Axis("Level (above) and states (below)", -0.06, 1.06, tuple(ticks)), places
