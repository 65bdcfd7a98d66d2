"""Scoring a method's claims, and auditing its bounds against the reference."""

import math
from dataclasses import dataclass, field

import numpy as np

from .claims import Claims
from .reference import Reference

SLACK = 1e-12
"""What the audit allows for rounding: absolute on a probability, and times the mean of |reward| on a mean."""


@dataclass
class Scores:
    """A row's scores. `unaudited` names the bounds among them that the reference could not put to a test."""

    tv_error: float | None = None
    tv_bound: float | None = None
    lower: float | None = None
    upper: float | None = None
    bound_gap: float | None = None
    violations: list[str] = field(default_factory=list)
    unaudited: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tested: bool = False

    @property
    def valid(self) -> bool | None:
        """One bound that holds must not vouch for another that nothing has checked."""
        if self.violations:
            return False
        return True if self.tested and not self.unaudited else None

    def audit(self, holds: bool, violation: str) -> None:
        if not holds:
            self.violations.append(violation)
        self.tested = True


def score(claims: Claims, reference: Reference | None) -> Scores:
    """Score the claims. Without a certified reference, only a bound that contradicts itself is caught."""
    scores = Scores()
    if reference is not None:
        with np.errstate(over="ignore"):
            inside = float(np.abs(claims.probabilities - reference.probabilities).sum())
        scores.tv_error = (inside + reference.tail_mass) / 2
    if claims.tv_bound is not None:
        _tv_bound(scores, claims.tv_bound, claims.classes, reference)
    if claims.interval is not None:
        _interval(scores, *claims.interval, reference)
    if reference is not None:
        _enclosure(scores, claims, reference)
    return scores


def _tv_bound(scores: Scores, bound: float, classes: int, reference: Reference | None) -> None:
    if bound < -SLACK:
        scores.tv_bound = bound
        scores.audit(False, f"The TV bound is negative: {bound:.6g}.")
        return
    if classes > 1:
        scores.notes.append(
            f"With {classes} classes, the method's TV bound ({min(bound, 1):.3g}) is on the distance to some mixture "
            "of their laws, and does not bound tv_error."
        )
        return
    scores.tv_bound = min(max(bound, 0.0), 1.0)
    if reference is None or scores.tv_error is None:
        scores.unaudited.append("tv_bound")
        return
    allowed = (reference.error or 0.0) + SLACK
    if reference.error is None:
        scores.unaudited.append("tv_bound")
    else:
        scores.audit(
            scores.tv_error <= bound + allowed,
            f"The TV bound {bound:.6g} is below the TV error {scores.tv_error:.6g}, by {scores.tv_error - bound:.3g}.",
        )
    # A vector that does not sum to 1 can be further than 1 from every law. Capping would then falsify a true bound.
    if bound > 1 and scores.tv_error > 1 + allowed:
        scores.tv_bound = None
        scores.notes.append(f"The approximation is no distribution: its TV error and bound ({bound:.3g}) exceed 1.")


def _interval(scores: Scores, lower: float, upper: float, reference: Reference | None) -> None:
    scores.lower, scores.upper = lower, upper
    ends = [abs(end) for end in (lower, upper) if math.isfinite(end)]
    slack = SLACK * (max(ends, default=0.0) if reference is None else reference.scale)
    if lower > upper + slack:
        scores.audit(False, f"The interval is empty: its lower end {lower!r} is above its upper end {upper!r}.")
        return
    if reference is None:
        scores.unaudited += ["lower", "upper"]
        return
    if reference.mean != 0 and math.isfinite(reference.mean) and len(ends) == 2:
        scores.bound_gap = max(upper - lower, 0.0) / abs(reference.mean)
    least = max((low for low, _ in reference.means), default=-math.inf)
    most = min((high for _, high in reference.means), default=math.inf)
    if (least, most) != (-math.inf, math.inf):
        scores.audit(lower <= most + slack, f"The lower bound {lower!r} is above the mean, which is at most {most!r}.")
        scores.audit(
            upper >= least - slack, f"The upper bound {upper!r} is below the mean, which is at least {least!r}."
        )
    if least < most and math.isinf(most - least):
        # A mean that is known from one side at most can pass only an end that lies beyond all that it may be.
        doubtful = [end for end, sure in (("lower", lower <= least + slack), ("upper", upper >= most)) if not sure]
        scores.unaudited += doubtful
        if doubtful and reference.error is not None and not scores.violations:
            scores.notes.append("The interval is not confirmed, because the reference's mean is not certified.")


def _enclosure(scores: Scores, claims: Claims, reference: Reference) -> None:
    if claims.floor is not None and reference.error is not None:
        with np.errstate(over="ignore"):
            excess = np.maximum(claims.floor - reference.probabilities, 0.0)
            total, row = float(excess.sum()), int(excess.argmax())
        # The reference's error is half of a 1-norm, all of which may lie on one side.
        scores.audit(
            total <= 2 * reference.error + SLACK,
            f"The states' lower bounds exceed their probabilities by {total:.3g} in all; in row {row} the bound is "
            f"{claims.floor[row]:.6g} and the probability {reference.probabilities[row]:.6g}.",
        )
    if claims.reward_ceiling < math.inf and reference.means:
        least = max(max(low, -high, 0.0) for low, high in reference.means)
        scores.audit(
            claims.reward_ceiling >= least - SLACK * reference.scale,
            f"The enclosure's ceiling {claims.reward_ceiling!r} is below the mean of |reward|, at least {least!r}.",
        )
