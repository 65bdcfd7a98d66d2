"""What one would write in plain SciPy, and MKL PARDISO: the yardsticks of the speed targets."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial.distance import pdist

import truncbench as tb


def _stationary_by_removing_an_equation(generator: np.ndarray) -> np.ndarray:
    weights = np.append(np.linalg.solve(generator[:-1, :-1].T, -generator[-1, :-1]), 1.0)
    return weights / weights.sum()


def paper_ratio(truncation: tb.Truncation) -> tuple[np.ndarray, float]:
    """pi_2 and its TV bound by the paper's recipe: default sparse LU, and a dense right side for each state of K."""
    drift, hold = truncation.drift(), 1 / truncation.clock
    assert drift is not None
    k, rest = drift.return_set, np.setdiff1d(np.arange(len(truncation)), drift.return_set)
    p = sparse.csr_array(sparse.diags_array(hold) @ (truncation.rates + sparse.diags_array(truncation.stay)))
    p12 = p[k][:, rest]
    lu = splu(sparse.csc_array(sparse.eye_array(len(rest)) - p[rest][:, rest]))
    g = p[k][:, k].toarray() + p12 @ lu.solve(p[rest][:, k].toarray())
    start = _stationary_by_removing_an_equation(g / g.sum(axis=1, keepdims=True) - np.eye(len(k)))
    law = np.zeros(len(truncation))
    law[k], law[rest] = start, lu.solve(start @ p12, trans="T")
    law *= hold

    length, lost = (f[k] + p12 @ lu.solve(f[rest]) for f in (hold, hold * drift.overshoot))
    tau = np.linalg.inv(np.eye(len(k)) - g)
    delta = pdist(tau / tau.sum(axis=1, keepdims=True), "cityblock").max(initial=0.0)
    least = max(length.min(), start @ length - delta * length.max())
    return law / law.sum(), min(1.0, 2 * (start @ lost + delta * (length + lost).max()) / least)


def minus_generator(truncation: tb.Truncation) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(truncation.rates.sum(axis=1) + truncation.leak) - truncation.rates)


def repeated_rta(truncation: tb.Truncation) -> np.ndarray:
    """rta's approximation, from one factorisation for each entry state."""
    size, matrix = len(truncation), minus_generator(truncation)
    leaking, others = np.flatnonzero(truncation.leak), np.delete(np.arange(size), truncation.anchor)
    upper = np.zeros(size)
    for entry in truncation.in_boundary:
        sent = sparse.csr_array((truncation.leak[leaking], (leaking, np.full(len(leaking), entry))), shape=(size, size))
        augmented = (matrix - sent)[:, others]
        law = np.ones(size)
        law[others] = splu(augmented[others].T).solve(-augmented[[truncation.anchor]].toarray()[0])
        upper = np.maximum(upper, law / law.sum())
    return upper


def anchored_matrix(truncation: tb.Truncation) -> sparse.csr_array:
    """The matrix that the kernel factorises: -Q without the anchor."""
    others = np.delete(np.arange(len(truncation)), truncation.anchor)
    matrix = minus_generator(truncation)[others][:, others]
    matrix.sort_indices()
    return matrix


def superlu(matrix: sparse.csr_array) -> Any:
    """SuperLU at its best here: minimum degree on A + A^T, and no pivoting."""
    return splu(matrix.T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def pardiso(matrix: sparse.csr_array, kind: int) -> Any:
    """PARDISO's ordering and factorisation, of `kind` 1 (a symmetric pattern) or 11 (general)."""
    from pypardiso import PyPardisoSolver

    solver = PyPardisoSolver(mtype=kind, size_limit_storage=np.inf)
    solver.factorize(sparse.csr_matrix(matrix))
    return solver
