"""Calling a problem's own functions, and checking what they return."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Indices, StateFunction, States, frozen
from .errors import InputError

if TYPE_CHECKING:
    from .problem import Problem


def name_state(problem: "Problem", state: ArrayLike) -> str:
    """A state as a message shows it."""
    values = np.ravel(state).tolist()
    if problem.labels is not None and 0 <= values[0] < len(problem.labels):
        return repr(problem.labels[values[0]])
    return "(" + ", ".join(f"{name}={value}" for name, value in zip(problem.coordinates, values, strict=True)) + ")"


def as_states(problem: "Problem", values: ArrayLike, what: str) -> States:
    """`values` as an integer array with a row a state."""
    array, width = np.asarray(values), len(problem.coordinates)
    if array.ndim == 1 and (width == 1 or array.size == 0):
        array = array.reshape(-1, width)
    if array.ndim != 2 or array.shape[1] != width:
        raise InputError(
            f"{problem.spec}: {what} has shape {array.shape}, but needs a row a state and a column for each of the "
            f"coordinates {', '.join(problem.coordinates)}."
        )
    if array.dtype.kind not in "iub" and not (array.dtype.kind == "f" and np.all(array % 1 == 0)):
        raise InputError(f"{problem.spec}: {what} must hold whole numbers.")
    return array.astype(np.int64, copy=False)


def states_at(problem: "Problem", level: int) -> States:
    """The states of a level, read-only."""
    return frozen(np.array(as_states(problem, problem.states(level), f"states({level})"), order="C"))


def evaluate(problem: "Problem", function: StateFunction, states: States, what: str, *, signed: bool = False) -> Floats:
    """A function's values, one a state: finite, and not negative unless `signed`."""
    if len(states) == 0:
        return np.zeros(0)
    values = _one_each(problem, function(states), len(states), what)
    wrong = ~np.isfinite(values) if signed else ~(np.isfinite(values) & (values >= 0))
    if wrong.any():
        row = int(wrong.argmax())
        needs = "finite" if signed else "finite and not negative"
        raise InputError(
            f"{problem.spec}: {what} is {values[row]} at {name_state(problem, states[row])}; it must be {needs}."
        )
    return values


def _one_each(problem: "Problem", values: ArrayLike, count: int, what: str) -> Floats:
    array = np.array(values, np.float64)
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape not in ((count,), (count, 1)):
        raise InputError(f"{problem.spec}: {what} has shape {array.shape}, but needs one number for each of {count}.")
    return array.reshape(count)


def jumps_from(problem: "Problem", states: States) -> Iterator[tuple[Indices, States, Floats]]:
    """`(rows, targets, rates)` for each kind of jump, with positive rates only. Jumps that stay put are included."""
    everyone = np.arange(len(states), dtype=np.int32)
    for jump in problem.transitions(states):
        if not isinstance(jump, tuple | list) or len(jump) not in (2, 3):
            raise InputError(f"{problem.spec}: transitions must yield (targets, rates) or (rows, targets, rates).")
        rows = np.asarray(jump[0], np.int32) if len(jump) == 3 else everyone
        targets = as_states(problem, jump[-2], "a transition's targets")
        if len(targets) != len(rows):
            raise InputError(f"{problem.spec}: a transition has {len(targets)} targets for {len(rows)} states.")
        rates = _one_each(problem, jump[-1], len(rows), "a transition's rates")
        wrong = ~(np.isfinite(rates) & (rates >= 0))
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"{problem.spec}: the rate from {name_state(problem, states[rows[at]])} to "
                f"{name_state(problem, targets[at])} is {rates[at]}; rates must be finite and not negative."
            )
        used = rates > 0
        if used.all():
            yield rows, targets, rates
        else:
            yield rows[used], np.compress(used, targets, axis=0), rates[used]
