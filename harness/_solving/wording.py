"""What is guaranteed and what is not, in sentences."""

import math
from typing import TYPE_CHECKING

from truncbench._contracts import Interval

from .digits import bound_text

if TYPE_CHECKING:
    from .solution import Solution


def _sentence(text: str) -> str:
    """With a full stop, and a capital unless it starts with what may be a name."""
    text = text.strip()
    if text.startswith(("the ", "a ", "an ", "no ", "there ", "it ", "this ")):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def says_nothing(tv_bound: float | None) -> bool:
    """Whether there is no bound, or one that prints as 1."""
    return tv_bound is None or tv_bound > 0.99


def guarantee(solution: "Solution") -> str:
    classes = solution._estimate.classes
    count, joinable = len(classes), sum(not law.closed for law in classes)
    several = f"The chain has {count:,} closed classes, each with a law of its own."
    if joinable:
        several = (
            f"The truncation has {count:,} classes, each with a law of its own; jumps leave {joinable:,} of them, so "
            "they may join beyond the truncation."
        )
    if solution.tv_bound is None:
        return f"NOT guaranteed: this law is an approximation with no error bound. {_why_not(solution)}" + (
            f" {several}" if count > 1 else ""
        )
    if says_nothing(solution.tv_bound):
        return "NOT guaranteed: the bound on the total variation distance is about 1 here, which says nothing." + (
            f" {several}" if count > 1 else ""
        )
    lead = "Guaranteed" if solution._estimate.rounding_bound is not None else "Guaranteed apart from rounding"
    near = f"within {bound_text(solution.tv_bound)}"
    if count > 1:
        return f"{several} {lead}: every stationary law is {near} of a mixture of these laws, in total variation."
    return f"{lead}: this law is {near} of the true stationary law, in total variation."


def _why_not(solution: "Solution") -> str:
    attempt, note = solution._attempt, solution._estimate.note.strip()
    if attempt.return_set_size:
        return _sentence(note or f"the method {solution.method} gives none; the default method, anchored, does")
    cause = attempt.no_drift.strip()
    if cause.rstrip(".").lower() in note.lower():
        return _sentence(note)
    return " ".join(_sentence(text) for text in (cause, note) if text)


def shortfall(solution: "Solution") -> str:
    """Why the tolerance was not reached; empty if it was."""
    if solution.stopped_by is None:
        return ""
    return _sentence(f"The tolerance {solution._tol:g} was not reached: {solution._outcome.reason}")


def notes(solution: "Solution") -> tuple[str, ...]:
    found = [shortfall(solution), *solution._outcome.notes]
    if solution.tv_bound is not None:
        found += [solution._estimate.note, _missing_intervals(solution)]
    elif _has_end(solution._estimate.mean) and solution._estimate.rounding_bound is None:
        found.append(f"The interval for the mean reward is {solution.method}'s own, and ignores rounding.")
    if len(solution._estimate.classes) > 1:
        found.append(
            "The chance of ending in each class depends on the initial state, and is not computed. Estimates over all "
            "classes weigh them equally, so they are not the long-run values from any given start."
        )
    if (count := solution._attempt.class_count) > 1 and not solution._estimate.classes:
        found.append(
            f"The chain has {count:,} closed classes, and so many stationary laws, but {solution.method} gives only "
            "one. The default method, anchored, gives a law for each class."
        )
    found += solution.problem.notes
    return tuple(dict.fromkeys(_sentence(note) for note in found if note.strip()))


def _has_end(interval: Interval | None) -> bool:
    return interval is not None and (math.isfinite(interval.lower) or math.isfinite(interval.upper))


def _missing_intervals(solution: "Solution") -> str:
    attempt, means = solution._attempt, solution.expectations
    unbounded = [name for name, mean in means.items() if math.isinf(mean.upper - mean.lower)]
    if not unbounded or attempt.bound >= 1:
        return ""
    if "reward" in unbounded and attempt.no_drift:
        cause = "" if attempt.no_drift.rstrip(".") in attempt.estimate.note else attempt.no_drift
    elif "reward" in unbounded or all(solution._columns[name] in attempt.covers for name in unbounded):
        cause = f"{solution.method} gives none here."
    else:
        cause = "the problem's certificate does not say that the reward covers it."
    return cause and f"There is no interval for the mean of {', '.join(unbounded)}: {cause}"


def certificate(solution: "Solution") -> list[str]:
    """The Lyapunov functions behind the bound, as their problem describes them."""
    attempt, size = solution._attempt, solution._attempt.return_set_size
    lines = [f"for the {of}: {text}" for of, text in sorted(attempt.certificate.items()) if text]
    # A bare bound may rest on something else, as rta's rests on a moment bound.
    uses_drift = attempt.estimate.rounding_bound is not None or solution.weighted_bound is not None
    if solution.tv_bound is None or not (uses_drift and size and lines):
        return []
    return [f"Certificate: a return set of {size:,} state{'s' * (size != 1)}, and Lyapunov functions", *lines]
