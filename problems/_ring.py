"""What the rings of repressors share: each species is repressed by the one before it."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import Certificate, Floats, Lyapunov, MomentBound, Problem, States
from truncbench._contracts.outward import UNIT

from ._lattice import box, moved
from ._proofs import decaying_moment, divided, require_range, require_rates

POWER = 6
"""The moment bound is on the sum of the counts' sixth powers."""
_WALK = 5000


@lru_cache(maxsize=64)
def _likely_state(width: int, load: float, hill: float) -> tuple[int, ...]:
    """Where a short, seeded walk spends the most time. Rotations of a state are equally likely, so they are pooled."""
    draw, state = random.Random(0), [round(load)] + [0] * (width - 1)
    spent: dict[tuple[int, ...], float] = defaultdict(float)
    for _ in range(_WALK):
        rates = [load / (1 + state[own - 1] ** hill) for own in range(width)] + state
        rotations = {tuple(state[turn:] + state[:turn]) for turn in range(width)}
        spent[max(rotations)] += 1 / (sum(rates) * len(rotations))
        dies, own = divmod(draw.choices(range(2 * width), rates)[0], width)
        state[own] += -1 if dies else 1
    return max(spent, key=spent.__getitem__)


class Ring(Problem):
    """Each species is made at birth / (1 + the previous one^hill) and decays at `death` apiece.

    The reward is the total count. Every proof here uses only that no species is made faster than `birth`.
    """

    rate_error = 10 * UNIT  # a power may be 4 units in the last place off
    birth: float
    death: float
    hill: float
    _largest_load: float

    def validate(self) -> None:
        require_rates(self, "birth", "death")
        require_range(self, "hill", self.hill, 0, 20)
        why = " Above that, the levels that it needs do not fit in memory." if self._load > 1 else ""
        require_range(self, "birth / death", self._load, 1e-9, self._largest_load, why)

    @property
    def _load(self) -> float:
        return self.birth / self.death

    def _ball(self) -> tuple[float, float]:
        """The centre, in each coordinate, and the radius of a ball outside which Q g <= -reward.

        Q g + reward is at most the sum over species of load + 2 centre^2 - 2 (x - centre)^2.
        """
        centre = (self._load + 1) / 2
        return centre, math.sqrt(len(self.coordinates) * (self._load / 2 + centre**2))

    @property
    def _radius(self) -> int:
        """The side of a box that holds the ball."""
        return math.ceil(sum(self._ball()))

    def _outside(self, level: int) -> tuple[float, float]:
        """The moment bound's (s, q)."""
        raise NotImplementedError

    def transitions(self, states: States) -> Iterator[tuple[ArrayLike, ...]]:
        for own in range(len(self.coordinates)):
            yield moved(states, own, 1), self.birth / (1 + states[:, own - 1].astype(np.float64) ** self.hill)
            yield moved(states, own, -1), self.death * states[:, own]

    def anchor(self, level: int) -> ArrayLike:
        return _likely_state(len(self.coordinates), self._load, self.hill)

    def certificate(self) -> Certificate:
        squares = " + ".join(f"{name}^2" for name in self.coordinates)
        quadratic = Lyapunov(
            lambda states: (states**2.0).sum(axis=1) / self.death,
            box(self._radius, len(self.coordinates)),
            description=divided(squares, self.death),
        )
        return Certificate(quadratic, quadratic, covers=self.coordinates)

    def moment_bound(self) -> MomentBound:
        def weight(states: States) -> Floats:
            return (states ** float(POWER)).sum(axis=1)

        return MomentBound(
            weight,
            len(self.coordinates) * decaying_moment(self._load, POWER),
            self._outside,
            function=lambda states: weight(states) / self.death,
            description=" + ".join(f"{name}^{POWER}" for name in self.coordinates),
        )
