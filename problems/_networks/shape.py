"""Which states a level may hold. The shape affects the cost of an answer, and never its truth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from truncbench._contracts import Floats, States

from .domain import Box, Domain, TooMany

_ENVELOPE_DOUBLES_AT = 200


@dataclass(frozen=True, eq=False)
class Envelope:
    """What level 0 must hold: a box, less the states where a function is above `ceiling`."""

    low: States
    high: States
    function: Callable[[States], Floats] | None
    ceiling: float

    @classmethod
    def around(cls, states: States, function: Callable[[States], Floats] | None = None) -> "Envelope":
        """A Lyapunov function's sublevel set also holds the likely paths from the states to the mode."""
        ceiling = float(function(states).max()) * (1 + 1e-9) if function else 0.0
        return cls(states.min(axis=0), states.max(axis=0), function, ceiling)

    def span(self, column: int, level: int) -> tuple[int, int]:
        low, high = int(self.low[column]), int(self.high[column])
        margin = (high - low + 1) * level // _ENVELOPE_DOUBLES_AT
        return low - margin, high + margin

    def holds(self, states: States, columns: list[int], level: int) -> np.ndarray:
        inside = np.ones(len(states), bool)
        for column in columns:
            low, high = self.span(column, level)
            inside &= (low <= states[:, column]) & (states[:, column] <= high)
        if self.function and inside.any():
            inside[inside] = self.function(states[inside]) <= self.ceiling * (1 + level / _ENVELOPE_DOUBLES_AT)
        return inside


@dataclass(frozen=True, eq=False)
class Shape:
    """A ball about the box from `low` to `high`, where the means lie, together with the envelope.

    Distances are between square roots of counts, in units of each species' own noise. That makes a Poisson or a
    geometric tail about exp(-level) in every direction, whatever the species' scales.
    """

    domain: Domain
    low: Floats
    high: Floats
    variance: Floats
    envelope: Envelope

    def _stiffness(self, column: int) -> float:
        return 2 * (self.high[column] + 0.5) / (self.variance[column] + 0.5)

    def _roots(self, column: int) -> tuple[float, float]:
        return math.sqrt(math.floor(self.low[column]) + 0.5), math.sqrt(math.ceil(self.high[column]) + 0.5)

    def box(self, level: int) -> Box:
        box = {}
        for column in self.domain.wide:
            (low, high), radius = self._roots(column), math.sqrt(level / self._stiffness(column))
            least, most = self.envelope.span(column, level)
            box[column] = min(least, int(max(low - radius, 0) ** 2) - 1), max(most, int((high + radius) ** 2) + 1)
        return box

    def holds(self, states: States, level: int) -> np.ndarray:
        score = np.zeros(len(states))
        for column in self.domain.wide:
            roots = np.sqrt(states[:, column] + 0.5)
            score += self._stiffness(column) * (roots - np.clip(roots, *self._roots(column))) ** 2
        inside = score <= level
        inside[~inside] = self.envelope.holds(states[~inside], self.domain.wide, level)
        return inside

    def in_box(self, level: int, most: int) -> Iterator[States]:
        """A ball fills less of its box in more dimensions."""
        return self.domain.listing(self.box(level), most * min(len(self.domain.wide) or 1, 4))

    def candidates(self, level: int, most: int, tick: Callable[[], None] = lambda: None) -> States:
        """The domain's states in the shape. Raises `TooMany` past `most`."""
        pieces = [np.zeros((0, len(self.low)), np.int64)]
        for states in self.in_box(level, most):
            tick()
            pieces.append(states[self.holds(states, level)])
            if sum(map(len, pieces)) > most:
                raise TooMany
        return np.concatenate(pieces)
