"""References, scores and the audit of bounds."""

from .audit import SLACK, Scores, score
from .claims import Claims, Malformed, distribution_claims, interval_claim
from .reference import Reference, find_references
from .timing import time_task

__all__ = [
    "SLACK",
    "Claims",
    "Malformed",
    "Reference",
    "Scores",
    "distribution_claims",
    "find_references",
    "interval_claim",
    "score",
    "time_task",
]
