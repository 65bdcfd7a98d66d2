"""From what a method claims to intervals for sets and means, all rounded outward."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from truncbench._contracts import ClassLaw, Enclosure, Estimate, Floats, Indices, Interval
from truncbench._contracts.outward import dot_bounds, down, sum_bounds, up

UNKNOWN = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Piece:
    """One class's law pi: it is `base` on the rows `support`, less at most `below` of mass, plus at most `above`."""

    support: Indices | slice
    base: Floats
    below: float
    above: float
    enclosure: Enclosure | None = None

    @classmethod
    def of(cls, support: Indices | slice, law: Floats, enclosure: Enclosure | None, tv_bound: float) -> "Piece":
        if enclosure is not None:
            return cls(support, enclosure.floor, 0.0, enclosure.missing, enclosure)
        if tv_bound >= 1:
            # A bound of 1 may have been capped, and an approximation need not have mass 1.
            return cls(support, np.zeros(len(law)), 0.0, 1.0)
        # The two parts of law - pi add up to at most twice the bound, and differ by the law's surplus mass.
        least, most = sum_bounds(law)
        below, above = up(tv_bound + up(most - 1) / 2), up(tv_bound + up(1 - least) / 2)
        return cls(support, law, max(0.0, float(below)), max(0.0, float(above)))

    def probability(self, members: np.ndarray) -> tuple[float, float]:
        if self.enclosure is not None:
            interval = self.enclosure.probability(members[self.support])
            return interval.lower, interval.upper
        least, most = sum_bounds(self.base[members[self.support]])
        return down(least - self.below), up(most + self.above)

    def confined_mean(self, values: Floats, least: float, most: float) -> tuple[float, float]:
        """Where the function lies between `least` and `most` on every state that has mass."""
        gain, loss = max(most, 0.0), max(-least, 0.0)
        lower, upper = dot_bounds(self.base, values[self.support])
        lower = down(lower - up(up(self.above * loss) + up(self.below * gain)))
        upper = up(upper + up(up(self.above * gain) + up(self.below * loss)))
        return max(least, lower), min(most, upper)


class Bounds:
    """What is guaranteed of every stationary law: each is a mixture of the classes', so intervals are their hulls."""

    def __init__(self, estimate: Estimate, reward: Floats, *, whole: bool) -> None:
        self._estimate, self._reward, self._whole = estimate, reward, whole

    @cached_property
    def _absorbing(self) -> Indices:
        """The rows that are closed classes by themselves. Their laws are exact, and there may be very many."""
        if len(self._estimate.classes) < 2 and self._estimate.tv_bound != 0:
            return np.zeros(0, np.int64)
        return np.array([law.support[0] for law in self._estimate.classes if _is_absorbing(law)], np.int64)

    @cached_property
    def _pieces(self) -> list[Piece]:
        estimate = self._estimate
        assert estimate.tv_bound is not None
        if 0 < len(self._absorbing) == len(estimate.classes):
            return []
        if not estimate.classes or (len(estimate.classes) == 1 and estimate.classes[0].enclosure is None):
            return [Piece.of(slice(None), estimate.probabilities, None, estimate.tv_bound)]
        return [
            Piece.of(law.support, law.probabilities, law.enclosure, estimate.tv_bound)
            for law in estimate.classes
            if len(estimate.classes) == 1 or not _is_absorbing(law)
        ]

    def _hull(self, ends: list[tuple[float, float]], values: np.ndarray) -> tuple[float, float]:
        exact = values[self._absorbing].astype(np.float64)
        lower = min([exact.min(initial=math.inf), *(end for end, _ in ends)])
        return float(lower), float(max([exact.max(initial=-math.inf), *(end for _, end in ends)]))

    def probability(self, members: np.ndarray) -> tuple[float, float]:
        if self._estimate.tv_bound is None:
            return 0.0, 1.0
        if self._whole and (members.all() or not members.any()):
            return float(members[0]), float(members[0])
        lower, upper = self._hull([piece.probability(members) for piece in self._pieces], members)
        return max(0.0, lower), min(1.0, upper)

    def mean(self, values: Floats, *, scale: float | None, signed: bool) -> tuple[float, float]:
        """For a function with |f| <= scale |reward| in every state of the chain; `scale` is None if none is known."""
        if self._estimate.tv_bound is None:
            return UNKNOWN
        if self._whole:
            least, most = float(values.min()), float(values.max())
            return self._hull([piece.confined_mean(values, least, most) for piece in self._pieces], values)
        if scale is None:
            return UNKNOWN
        return self._hull([self._dominated_mean(piece, values, scale, signed) for piece in self._pieces], values)

    def _dominated_mean(self, piece: Piece, values: Floats, scale: float, signed: bool) -> tuple[float, float]:
        values = values[piece.support]
        if piece.enclosure is not None:
            interval = piece.enclosure.mean(values, self._reward[piece.support], scale=scale, signed=signed)
            return interval.lower, interval.upper
        weighted = self._estimate.weighted_bound
        if weighted is None or not weighted < math.inf or (self._estimate.tv_bound or 0) >= 1:
            return UNKNOWN
        lower, upper = dot_bounds(piece.base, values)
        lower, upper = down(lower - up(scale * weighted)), up(upper + up(scale * weighted))
        return lower if signed else max(0.0, lower), upper

    def groups(self, codes: Indices, count: int) -> tuple[Floats, Floats]:
        """Bounds on the probability of each of the sets `codes == 0`, `codes == 1`, ..., which may extend outside."""
        if self._estimate.tv_bound is None:
            return np.zeros(count), np.ones(count)
        if self._whole and count == 1:
            return np.ones(1), np.ones(1)
        lower, upper, met = np.ones(count), np.zeros(count), np.zeros(count, np.int64)
        for piece in self._pieces:
            present, least, most = _group_sums(codes[piece.support], piece.base)
            lower[present] = np.minimum(lower[present], down(least - piece.below))
            upper[present] = np.maximum(upper[present], up(most + piece.above))
            met[present] += 1
        upper[codes[self._absorbing]] = 1.0
        met += np.bincount(codes[self._absorbing], minlength=count)
        lower[met < len(self._pieces) + len(self._absorbing)] = 0.0
        unplaced = max((piece.above for piece in self._pieces), default=0.0)
        return np.maximum(lower, 0.0), np.minimum(np.maximum(upper, unplaced), 1.0)


def _is_absorbing(law: ClassLaw) -> bool:
    return law.closed and len(law.support) == 1


def _group_sums(codes: Indices, terms: Floats) -> tuple[Indices, Floats, Floats]:
    """The codes that occur, and floats on both sides of each one's sum.

    In any order, n additions err by at most n units of the sizes' sum; long doubles make that small where they exist.
    """
    order = np.argsort(codes, kind="stable")
    codes, wide = codes[order], terms[order].astype(np.longdouble)
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    sums, sizes = np.add.reduceat(wide, starts), np.add.reduceat(np.abs(wide), starts)
    error = sizes * ((np.diff(starts, append=len(codes)) + 1) * np.finfo(np.longdouble).eps)
    return codes[starts], down((sums - error).astype(np.float64)), up((sums + error).astype(np.float64))


def around(ends: tuple[float, float], value: float) -> Interval:
    """The interval with its estimate, which is moved inside if the bounds are the sharper."""
    lower, upper = float(ends[0]), float(ends[1])
    lower, upper = -math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper
    return Interval(lower, upper, value=min(max(float(value), lower), upper))
