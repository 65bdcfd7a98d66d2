"""The nested sets of an infinite network."""

from dataclasses import dataclass
from functools import partial

from truncbench._contracts import InputError, MemoryRefused, States

from . import limits
from .domain import TooMany
from .exploring import Graph, spread
from .model import Model
from .shape import Shape


class _TooManyStates(InputError, MemoryRefused):
    """Bad input if a user asked for the level, and a limit to stop at if a search did."""


@dataclass(frozen=True, eq=False)
class Levels:
    """A level holds the states that paths from `seeds` reach inside its shape."""

    model: Model
    shape: Shape
    seeds: States

    def states(self, level: int) -> States:
        most = limits.most_states(len(self.model.species))
        try:
            graph = Graph(self.model, self.shape.candidates(level, most))
            return graph.states[graph.reached(self.seeds)]
        except TooMany:
            # With many species, the reachable states can be far fewer than their bounds suggest.
            if len(self.shape.domain.free) > 4 and self.shape.domain.wide:
                most = min(most, limits.SPARSE_STATES)
                states, complete = spread(self.model, self.seeds, most, most, partial(self.shape.holds, level=level))
                if complete:
                    return states
        raise _TooManyStates(
            f"Level {level} of this network is beyond the limit of {most:,} states. "
            f"{'Use a lower level, or make' if level > 1 else 'Make'} the model smaller with --fix, --drop or --set."
        )
