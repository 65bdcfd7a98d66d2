"""What the chains that step up and down a line share."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from truncbench._contracts import ExactLaw, Floats, Problem, States

from ._lattice import line
from ._laws import LAW_ERROR, CountLaw, extended


class BirthDeath(Problem):
    """A chain on 0, 1, ... that moves by one step at a time. A level is the largest count; the reward is the count."""

    def _rates(self, counts: Floats) -> tuple[Floats, Floats]:
        """The rates up and down."""
        raise NotImplementedError

    def transitions(self, states: States) -> Iterator[tuple[States, Floats]]:
        births, deaths = self._rates(states[:, 0].astype(np.float64))
        yield states + 1, births
        yield states - 1, deaths

    def states(self, level: int) -> States:
        return line(level)

    def in_boundary(self, states: States, level: int) -> ArrayLike:
        return states[:, 0] == level


def balanced(growth: Callable[[int], Decimal], last: int, ratio: Fraction = Fraction(0)) -> CountLaw:
    """The law by detailed balance: `growth(x)` is births(x - 1) / deaths(x) up to `last`, and `ratio` after that.

    It must come from the parameters and not from the rounded rates, whose errors add up along the line.
    """
    with extended():
        weights = list(accumulate(map(growth, range(1, last + 1)), mul, initial=Decimal(1)))
    return CountLaw(weights, ratio)


def exact(law: CountLaw) -> ExactLaw:
    """The law of the only coordinate, as a problem states it."""
    return ExactLaw(lambda states: law.probability(states[:, 0]), law.mean, tail=law.tail, error=LAW_ERROR)
