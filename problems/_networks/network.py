"""A reaction network as a Problem."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from truncbench._contracts import Floats, Problem, ReadOptions, States

from .balls import RELATIVE_ERROR
from .exploring import jumps, spread
from .model import Reaction, build_model


class Network(Problem):
    """The Markov chain of a reaction network, started from the initial amounts in `species`."""

    rate_error = RELATIVE_ERROR

    def __init__(
        self,
        species: Mapping[str, int],
        reactions: Iterable[Reaction],
        parameters: Mapping[str, float | Fraction | str] | None = None,
        *,
        name: str = "network",
        options: ReadOptions | None = None,
    ) -> None:
        super().__init__()
        self.name = name
        self._model = build_model(species, list(reactions), parameters or {}, options or ReadOptions())
        self.coordinates = self._model.species
        self._seen, self._finite = spread(self._model, self._model.initial[None], 5000, 200)
        if self._finite:
            self.levels = (0,)

    def transitions(self, states: States) -> Iterator[tuple[States, Floats]]:
        for change, rates in jumps(self._model, states):
            yield states + change, rates

    def states(self, level: int) -> States:
        start = self._model.initial
        if self._finite:
            return self._seen
        return spread(self._model, start[None], 10**6, 10**6, lambda x: (x <= start + level).all(axis=1))[0]

    def fingerprint(self) -> str:
        return self._model.digest()
