"""States at every scale, with their rates: what the linear programs see of the chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from truncbench._contracts import Floats, States

from .._networks.balls import enclose
from .._networks.domain import Domain
from .._networks.model import Model
from .clock import Clock

HORIZON = 10**9
"""Beyond this count, a state stands for infinity: the drift must be negative there."""
_FARTHEST = 1e12


@dataclass(frozen=True)
class Samples:
    states: States
    rates: Floats
    far: np.ndarray

    def __add__(self, other: "Samples") -> "Samples":
        return Samples(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))


class Sampler:
    """Seeded, so that a model always gets the same certificate."""

    def __init__(self, model: Model, domain: Domain, clock: Clock) -> None:
        self.model, self.domain, self.clock = model, domain, clock
        self._random = np.random.default_rng(0)

    def at(self, states: States) -> Samples:
        model = self.model
        with np.errstate(all="ignore"):
            columns = [enclose(model.formulas, rate, states, self.clock.tick)[0].astype(float) for rate in model.rates]
        rates = np.column_stack(columns)
        usable = (np.abs(rates) < 1e200).all(axis=1)
        states = states[usable]
        return Samples(states, rates[usable], (states[:, self.domain.unbounded] > HORIZON).any(axis=1))

    def _draw(self, count: int, pick: Any) -> States:
        self.clock.tick()
        return self.domain.draw(count, self._random.permutation(len(self.domain.free)).tolist(), pick)

    def everywhere(self) -> Samples:
        """Faces, edges and the interior, near and far."""
        random, count = self._random, 400 + 50 * min(len(self.domain.free), 6)
        batches = []
        for reach in (30.0, 1e2, 1e3, 1e5, 1e8, _FARTHEST, _FARTHEST, _FARTHEST):
            size = reach ** random.uniform(0.3, 1, count)

            def pick(k: int, lows: Any, highs: Any, size: Any = size) -> Any:
                room = np.minimum(highs - lows, size)
                small, scattered = random.integers(0, 4, count), (room + 1) ** random.random(count)
                offsets = [0 * small, small, scattered, room * random.random(count), room]
                chosen = np.choose(random.choice(5, count, p=[0.2, 0.1, 0.25, 0.3, 0.15]), offsets).astype(np.int64)
                chosen //= self.domain.strides[k] if self.domain.ranges[k][1] is None else 1
                return np.where((highs < 2**59) & (random.random(count) < 0.2), highs - chosen, lows + chosen)

            batches.append(self._draw(count, pick))
        return self.at(np.unique(np.concatenate([self.model.initial[None], *batches]), axis=0))

    def around(self, states: States) -> Samples:
        """Neighbours of some states, from one step away to half their size."""
        random, count = self._random, 400
        centres = self.domain.steps(states)[random.integers(0, len(states), count)]
        closeness = random.random(count)

        def pick(k: int, lows: Any, highs: Any) -> Any:
            radius = (1 + centres[:, k] / 2) ** closeness * (random.random(count) < 0.7)
            return centres[:, k] + np.rint(radius * random.standard_normal(count)).astype(np.int64)

        return self.at(np.unique(self._draw(count, pick), axis=0))
