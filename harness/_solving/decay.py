"""Where a falling bound will reach a target."""

import math
from collections.abc import Callable, Sequence

Point = tuple[int, float]
"""A level, and the part of its bound that a higher level can remove."""

_FALLING = 0.9
"""A bound above this is still on the plateau, and tells nothing about the rate of decay."""


def level_reaching(points: Sequence[Point], target: float) -> float:
    """Extrapolate from points in order of level. Infinite while no decay has been seen.

    The decay is taken to be exponential in the level, unless a power of the level explains the last three points
    better. Leaving a plateau, the slope is too shallow and so the answer too high; the caller caps its steps.
    """
    logs = [(level, math.log(min(1.0, max(bound, 1e-320)))) for level, bound in points[-3:]]
    if len(logs) < 2 or points[-1][1] > _FALLING or logs[-1][1] >= logs[-2][1]:
        return math.inf
    goal = math.log(max(target, 1e-320))
    if len(logs) == 3 and points[-3][1] <= _FALLING and logs[1][1] < logs[0][1]:
        level, reached = logs[2]
        if abs(_power(logs[:2], reached) - level) < abs(_crossing(logs[:2], reached, float) - level):
            return _power(logs[1:], goal)
    return _crossing(logs[-2:], goal, float)


def _crossing(pair: Sequence[Point], goal: float, axis: Callable[[float], float]) -> float:
    """Where, along `axis`, the line through two points meets `goal`."""
    (first, before), (second, after) = pair
    return axis(second) + (axis(second) - axis(first)) * (goal - after) / (after - before)


def _power(pair: Sequence[Point], goal: float) -> float:
    return math.expm1(min(100.0, _crossing(pair, goal, math.log1p)))
