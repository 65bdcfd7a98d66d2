"""Elimination with one likely state last, which stays finite however rarely the chain is killed."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from truncbench._contracts import Floats, States

from ._chain import Trapped
from ._factor import Factor, checked, eliminate

_TOLERATED = 16.0
"""An anchor is replaced if some state is this many times likelier: bounds suffer by about that factor."""
_ATTEMPTS = 8


def rates_from(rates: csr_array, state: int) -> Floats:
    """One row, dense."""
    row, span = np.zeros(rates.shape[1]), slice(rates.indptr[state], rates.indptr[state + 1])
    row[rates.indices[span]] = rates.data[span]
    return row


@dataclass(frozen=True, eq=False)
class AnchoredFactor:
    """The inverse N of the whole chain, as eps N = eps N_z + p m. Make one with `anchor_last`."""

    anchor: int
    """z."""
    factor: Factor
    """N_z, which stops at the anchor."""
    occupation: Floats
    """m: the time spent in each state per unit of time at the anchor."""
    escape: float
    """eps: the rate of being killed before returning to the anchor."""
    _rates: csr_array

    @cached_property
    def hitting(self) -> Floats:
        """p: the chance of reaching the anchor from each state."""
        at_anchor = np.zeros(len(self.occupation))
        at_anchor[self.anchor] = 1.0
        return self.factor.solve(self._rates @ at_anchor) + at_anchor

    def laws_from(self, starts: ArrayLike) -> Floats:
        """b N normalised, for a non-negative vector or each row of a matrix: where time is spent from that start."""
        starts = np.asarray(starts, float)
        arrives = (starts @ self.hitting)[..., None]
        # Scaled so that the larger of the two weights is 1: both may be far too small to multiply by.
        larger = np.maximum(arrives, self.escape)
        times = self.factor.solve_left(starts)
        times *= np.divide(self.escape, larger, out=np.ones_like(larger), where=larger > 0)
        times += np.divide(arrives, larger, out=np.zeros_like(larger), where=larger > 0) * self.occupation
        times /= times.sum(axis=-1, keepdims=True)
        return times


def _likely_states(rates: csr_array, kill: Floats, coordinates: States | None) -> Floats:
    """Where the chain is after about 1e100 steps from anywhere, or on its way out. This cannot overflow."""
    totals = rates.sum(axis=1) + kill
    stopped = kill + np.where(totals > 0, np.maximum(totals * 1e-100, 5e-324), 1.0)
    return eliminate(rates, stopped, coordinates=coordinates)._scaled_solve(np.ones(len(kill)), left=True)


def anchor_last(
    rates: Any, kill: ArrayLike, anchor: int = 0, *, coordinates: States | None = None, among: ArrayLike | None = None
) -> AnchoredFactor:
    """Eliminate all but an anchor, starting from the guess `anchor` and moving it while it is a poor one.

    Every state must be able to reach the anchor or be killed. `among` lists the rows that may be the anchor.
    """
    rates, kill = checked(rates, kill)
    allowed = np.zeros(len(kill), bool)
    allowed[slice(None) if among is None else np.asarray(among)] = True
    if not allowed[anchor]:
        anchor = int(allowed.argmax())
    tried: set[int] = set()
    best, likely = None, None
    while anchor not in tried and len(tried) < _ATTEMPTS:
        tried.add(anchor)
        suspects = allowed
        with suppress(Trapped):
            factor = eliminate(rates, kill, keep=[anchor], coordinates=coordinates)
            occupation = factor.solve_left(rates_from(rates, anchor))
            occupation[anchor] = 1.0
            if occupation.max() < 1e290:
                best = AnchoredFactor(anchor, factor, occupation, float((occupation * kill).sum()), rates)
                mode = int(np.where(allowed, occupation, 0.0).argmax())
                if occupation[mode] <= _TOLERATED:
                    return best
                if mode not in tried and len(tried) < _ATTEMPTS:
                    anchor, best = mode, None
                    del factor  # so that two sets of factors are never held at once
                continue
            suspects = allowed & ~(occupation < 1e290)
        likely = _likely_states(rates, kill, coordinates) if likely is None else likely
        anchor = int(np.where(suspects if suspects.any() else allowed, likely, -1.0).argmax())
    if best is None:
        raise Trapped
    return best
