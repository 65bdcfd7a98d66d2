"""Pieces of the built-in problems' certificates, moment bounds and parameter checks."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from truncbench._contracts import InputError, Problem, StateFunction, States
from truncbench._contracts.drift import Neighbourhood, generator_applied
from truncbench._contracts.outward import UNIT, down, up

MARGIN = 1 + 1e-9
"""Covers the rounding of a computed constant, and of the rates that it was derived from."""


def require_range(problem: Problem, what: str, value: float, low: float, high: float, why: str = "") -> None:
    """Refuse a parameter, or a quantity made of several, outside [low, high]."""
    if not low <= value <= high:
        raise InputError(f"{problem.spec}: {what} must be between {low:g} and {high:g}, not {value:.10g}.{why}")


def require_rates(problem: Problem, *names: str) -> None:
    """Refuse rates that are not positive, or so extreme that a Lyapunov function would overflow."""
    for name in names:
        value = getattr(problem, name)
        if value <= 0:
            raise InputError(f"{problem.spec}: {name} must be positive, not {value:g}.")
        require_range(problem, name, value, 1e-50, 1e50, " Change the unit of time.")


def multiple_error(rate: float) -> float:
    """The relative error of `rate` times a count, which is exact for a power of 2."""
    return 0.0 if math.frexp(rate)[0] == 0.5 else UNIT


def largest_excess(problem: Problem, function: StateFunction, weight: StateFunction, states: States) -> float:
    """At least the maximum of Q g + w over `states`: a moment bound, if Q g + w <= 0 everywhere else."""
    drift, error = generator_applied(problem, Neighbourhood.of(problem, states), function, "the moment bound's g")
    return max(0.0, float(np.max(drift + error + np.asarray(weight(states)) * MARGIN))) * MARGIN


def decaying_moment(load: float, power: int) -> float:
    """A bound on Q g + x^power, for g = x^power and a count with births at most `load` and unit deaths; power >= 4.

    Beyond max(4 power, 3 load) that is at most x^(power - 1) (1.3 power load - (0.75 power - 1) x), which is negative.
    """
    x = np.arange(max(4 * power, math.ceil(3 * load)) + 1.0)
    gain = np.polyval([math.comb(power, k) for k in range(1, power + 1)], x)  # (x + 1)^power - x^power
    loss = x * np.append(0.0, gain[:-1])
    return float(np.max((load * gain + x**power) * MARGIN - loss / MARGIN)) * MARGIN


def raw_moment(power: int, factorial_moment: Callable[[int], Fraction | int]) -> float:
    """E x^power, rounded up, from the factorial moments E x (x - 1) ... (x - k + 1)."""
    stirling = [1]
    for _ in range(power):
        stirling = [
            k * kept + grown for k, (kept, grown) in enumerate(zip([*stirling, 0], [0, *stirling], strict=True))
        ]
    return float(sum(count * factorial_moment(k) for k, count in enumerate(stirling))) * MARGIN


def total_power(power: int) -> StateFunction:
    """The sum of the coordinates, to a power."""
    return lambda states: states.sum(axis=1).astype(np.float64) ** power


def power_outside(power: int) -> Callable[[int], tuple[float, float]]:
    """(s, q) for w = reward^power, where the reward exceeds the level outside it."""
    return lambda level: (float(down(float((level + 1) ** power))), float(up(1 / (level + 1) ** (power - 1))))


def divided(formula: str, divisor: float) -> str:
    """A Lyapunov function's description."""
    return formula if divisor == 1 else f"({formula}) / {divisor:g}"
