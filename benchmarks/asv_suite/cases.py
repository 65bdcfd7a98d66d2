"""The cases of both suites. They come from the registry, so an installed plugin is among them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import truncbench as tb
from truncbench._registry import available
from truncbench.methods.kernel import Factor, eliminate

METHODS = list(available("method")[0])
PROBLEMS = list(available("problem")[0])
TASKS = ["distribution", "expectation"]
KERNEL_CASES = {
    "line-100k": ("mmc", 99_999),
    "plane-11k": ("toggle-switch[birth=90]", 150),
    "plane-100k": ("toggle-switch[birth=90]", 446),
    "plane-1M": ("toggle-switch[birth=90]", 1413),
    "cube-97k": ("repressilator", 45),
}


def level_of(problem: str) -> int:
    """The middle one of a problem's default levels."""
    levels = tb.load_problem(problem).levels
    return levels[(len(levels) - 1) // 2]


@lru_cache(maxsize=1)
def truncation_of(problem: str, level: int | None = None) -> tb.Truncation:
    return tb.load_problem(problem).truncate(level_of(problem) if level is None else level)


def warmed_task(problem: str, method: str, task: str) -> Callable[[], Any] | None:
    """A call that does the task afresh, already run once; None if the method has no such task or declines."""
    truncation = truncation_of(problem)

    def call() -> Any:
        return getattr(tb.load_method(method), task)(truncation)

    try:
        return None if call() is None else call
    except tb.Declined:
        return None


def factorise(truncation: tb.Truncation) -> Factor:
    """One factorisation, ordering included."""
    return eliminate(truncation.rates, truncation.leak, keep=[truncation.anchor], coordinates=truncation.states)
