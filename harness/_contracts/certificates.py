"""What a problem may state about its chain beyond any finite set."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from .arrays import StateFunction, States


@dataclass(frozen=True, eq=False)
class Lyapunov:
    """A function g >= 0 whose drift inequality is proved outside a finite region.

    `region` is a level, or an array of states. The return set is the part of it where the inequality fails. g must
    be computed to within 32 units in the last place.
    """

    function: StateFunction
    region: int | States
    _: KW_ONLY
    description: str = ""


@dataclass(frozen=True, eq=False)
class Certificate:
    """The drift conditions behind the bounds.

    `time` is the paper's g2, with Q g2 <= -1; it gives TV bounds. In continuous time it must tend to infinity, or
    the chain be known not to explode. `reward` is g1, with Q g1 <= -|reward|; it adds bounds on means.
    `covers` names the coordinates x with 0 <= x <= |reward| in every state: their means get intervals too.
    """

    time: Lyapunov
    reward: Lyapunov | None = None
    _: KW_ONLY
    covers: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MomentBound:
    """pi w <= c for every stationary law, where w = `weight` >= 0 and c = `bound`.

    `outside(level)` gives (s, q): at most the infimum of w, and at least the supremum of |reward| / w, over the
    states outside that level. `function`, if given, is the g with Q g + w <= c that proves it, for `check` to test.
    """

    weight: StateFunction
    bound: float
    outside: Callable[[int], tuple[float, float]]
    _: KW_ONLY
    function: StateFunction | None = None
    description: str = ""


@dataclass(frozen=True, eq=False)
class ExactLaw:
    """A stationary law in closed form, and its mean reward.

    `tail(level)` is the mass outside a level; without it, that is 1 minus the mass inside, good to about 1e-16.
    `error` bounds the TV distance of the computed floats from the true law.
    """

    probability: StateFunction
    mean: float
    _: KW_ONLY
    tail: Callable[[int], float] | None = None
    error: float = 0.0
