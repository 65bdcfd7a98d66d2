"""Sets of states and jumps that the built-in problems share."""

import numpy as np

from truncbench._contracts import MemoryRefused, States

_BYTES_A_STATE = 200
"""About the least that building a truncation takes."""
_ALWAYS_FITS = 200 * 10**6
"""In bytes."""


def afford(count: int, bytes_each: int = _BYTES_A_STATE) -> None:
    """Refuse a number of states that free memory could not hold, before any is listed."""
    if count * bytes_each <= _ALWAYS_FITS:
        return
    import psutil

    if count * bytes_each > psutil.virtual_memory().available:
        raise MemoryRefused(f"A truncation of {count:,} states does not fit in memory; use a lower level.")


def line(level: int) -> States:
    """0, 1, ..., level."""
    afford(level + 1)
    return np.arange(level + 1, dtype=np.int64)[:, None]


def triangle(level: int) -> States:
    """The pairs of counts whose sum is at most `level`."""
    afford((level + 1) * (level + 2) // 2)
    lengths = np.arange(level + 1, 0, -1)
    states = np.empty((lengths.sum(), 2), np.int64)
    states[:, 0] = np.repeat(np.arange(level + 1), lengths)
    states[:, 1] = np.arange(len(states)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return states


def box(level: int, width: int) -> States:
    """The tuples of `width` counts, each at most `level`."""
    afford((level + 1) ** width)
    return np.ascontiguousarray(np.indices((level + 1,) * width, np.int64).reshape(width, -1).T)


def moved(states: States, column: int, step: int) -> States:
    """The states after one coordinate has changed by `step`."""
    targets = states.copy()
    targets[:, column] += step
    return targets
