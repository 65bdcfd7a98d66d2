"""The kernel's interface: one elimination, and the solves it gives."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from truncbench._contracts import Floats, States
from truncbench._contracts.outward import SMALLEST, UNIT

from ._chain import LONGEST_WAIT, Chain, Trapped
from ._fronts import Fronts
from ._ordering import factorise

_UNDERFLOW = 2.0**-950
"""The smallest normal float, times far more than the number of operations that could each lose that much."""
_LARGEST_ERROR = 0.1


class Doubt(NamedTuple):
    """How far, relatively, the true chain may be from the floats: in all its rates, and further in its kill rates."""

    rates: float = 0.0
    kill: float = 0.0


class Factor:
    """N, the mean time spent in each state before the chain is killed or reaches a kept state.

    Its rows and columns at the kept states are 0. Make one with `eliminate`.
    """

    def __init__(self, rates: csr_array, kill: Floats, keep: Any, coordinates: States | None, censor: bool) -> None:
        self._chain = Chain.of(rates, kill)
        self._keep = keep
        is_free = np.ones(len(kill), bool)
        is_free[keep] = False
        self._engine = factorise(self._chain, np.flatnonzero(is_free), keep if censor else keep[:0], coordinates)
        self._censored = censor

    def solve(self, columns: ArrayLike) -> Floats:
        """N b, for a vector or for each column of a matrix."""
        return self._apply(np.asarray(columns, float), left=False)

    def solve_left(self, rows: ArrayLike) -> Floats:
        """b N, for a vector or for each row of a matrix."""
        return self._apply(np.asarray(rows, float).T, left=True).T

    def censored(self) -> tuple[Floats, Floats]:
        """The chain watched only on the kept states: its rates, with returns on the diagonal, and its kill rates."""
        if not (self._censored and isinstance(self._engine, Fronts)):
            raise ValueError("The censored chain is formed only by eliminate(..., keep=states, censor=True).")
        root = self._engine.root / self._chain.scale[self._keep, None]
        return root[:, :-1], root[:, -1]

    def _apply(self, vectors: Floats, left: bool) -> Floats:
        if vectors.ndim not in (1, 2) or len(vectors) != len(self._chain.kill):
            raise ValueError(f"Each vector needs {len(self._chain.kill)} entries, one a state; got {len(vectors)}.")
        scale = self._chain.scale if vectors.ndim == 1 else self._chain.scale[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = vectors if left else vectors * scale
            # Subnormal numbers are flushed, so a vector that is small throughout is first made large.
            lift = np.ldexp(1.0, np.clip(-np.frexp(_by_column(np.max, np.abs(scaled)))[1], 0, 1000))
            if np.all(lift < 2.0**20):
                result = self._scaled_solve(scaled, left)
                return np.multiply(result, scale, out=result) if left else result
            return self._scaled_solve(scaled * lift, left) * ((scale if left else 1.0) / lift)

    def _scaled_solve(self, vectors: Floats, left: bool) -> Floats:
        order = self._engine.order
        result = np.zeros(vectors.shape)
        if result.size and len(order):
            x = np.ascontiguousarray(vectors.take(order, axis=0))
            self._engine.solve(x.reshape(len(order), -1), left)
            result[order] = x
        return result

    @cached_property
    def _longest_wait(self) -> float:
        """T: the most steps that the scaled chain takes, on average, before it stops.

        Raises `Trapped` if it is so long that underflow could hide a whole mode. No pivot need show that.
        """
        steps = self._scaled_solve(np.ones(len(self._chain.kill)), left=False)
        if not steps.max() < LONGEST_WAIT:
            raise Trapped(int(steps.argmax()))
        return max(1.0, float(steps.max()))

    def _enclose(self, vectors: Floats, left: bool, doubt: Doubt) -> tuple[Floats, Floats, Floats]:
        """The solve of a non-negative vector, with floats that lie below and above its exact value.

        They hold for every chain whose rates are within `doubt` of these, and for every vector within 8 roundings
        and `doubt.rates` of this one. For N b, `vectors` may have several columns. docs/kernel.md has the proof.
        """
        error = (self._engine.roundings + 32) * UNIT + (2 * len(vectors) + 2) * doubt.rates
        error += 2 * np.count_nonzero(self._chain.kill) * doubt.kill
        underflow = _UNDERFLOW * self._longest_wait
        scale = self._chain.scale if vectors.ndim == 1 else self._chain.scale[:, None]
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            scaled = vectors if left else vectors * scale
            # A power of 2 takes each vector to a size near 1, so that what underflows is small beside it.
            unit = np.ldexp(1.0, np.clip(np.frexp(_by_column(np.max, scaled))[1], -40, 1023))
            x = self._scaled_solve(scaled / unit, left)
            slack = underflow * (1 + _by_column(np.sum if left else np.max, x))
            if left:
                unit = unit * scale
            if error > _LARGEST_ERROR or underflow > 2.0**-20 or not np.isfinite(slack * unit).all():
                return x * unit, np.zeros(x.shape), np.full(x.shape, np.inf)
            spread = 1 + 1.1 * error
            lower = np.maximum((x / spread - slack) * unit - 4 * SMALLEST, 0.0)
            upper = (x * spread + slack) * unit + 4 * SMALLEST
            lower[np.isinf(lower)] = 0.0
            if left:  # `unit` itself may have underflowed
                upper[unit < 2.0**-1022] = np.inf
            upper[self._keep] = 0.0
            return x * unit, lower, upper


def _by_column(reduction: Any, vectors: Floats) -> Any:
    # Several times faster than `axis=0` on a few long columns.
    if vectors.ndim == 1 or vectors.shape[1] > 8:
        return reduction(vectors, axis=0)
    return np.array([reduction(column) for column in vectors.T])


def checked(rates: Any, kill: ArrayLike) -> tuple[csr_array, Floats]:
    """The inputs as the compiled loops need them, which do no checks of their own."""
    rates, kill = csr_array(rates, dtype=np.float64), np.asarray(kill, float)
    if kill.ndim != 1 or rates.shape != (len(kill),) * 2 or len(kill) == 0:
        raise ValueError(f"Rates of shape {rates.shape} do not go with kill rates of shape {kill.shape}.")
    if not rates.has_canonical_format or rates.diagonal().any() or not rates.data.all():
        entries = rates.tocoo()
        used = (entries.row != entries.col) & (entries.data != 0)
        rates = csr_array((entries.data[used], (entries.row[used], entries.col[used])), shape=rates.shape)
    for values in (rates.data, kill):
        if not 0 <= values.min(initial=0.0) <= values.max(initial=0.0) < np.inf:
            raise ValueError("Rates and kill rates must be finite and not negative.")
    return rates, kill


def eliminate(
    rates: Any, kill: ArrayLike, *, keep: ArrayLike = (), coordinates: States | None = None, censor: bool = False
) -> Factor:
    """Eliminate every state but `keep` from the chain with these `rates`, whose diagonal is ignored, and `kill` rates.

    `coordinates` speed up the ordering. With `censor`, the dense chain left on `keep` is formed too. Raises
    `Declined` if some state never stops, and `MemoryError`, before allocating, if the factors will not fit.
    """
    rates, kill = checked(rates, kill)
    keep = np.asarray(keep, np.int64).reshape(-1)
    if len(np.unique(keep)) < len(keep) or not np.all((keep >= 0) & (keep < len(kill))):
        raise ValueError(f"keep must list distinct rows below {len(kill)}.")
    if coordinates is not None:
        coordinates = np.asarray(coordinates, np.int64).reshape(len(kill), -1)
    return Factor(rates, kill, keep, coordinates, censor)
