"""Which states reach which."""

from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def components(rates: "csr_array", leak: Floats) -> tuple[Indices, np.ndarray]:
    """Each state's communicating class, and for each class whether it is closed: no jump at all leaves it."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(rates, connection="strong")
    closed = np.ones(count, bool)
    closed[labels[leak > 0]] = False
    if count > 1:
        sources = np.repeat(labels, np.diff(rates.indptr))
        closed[sources[sources != labels[rates.indices]]] = False
    return labels, closed


def reachable(rates: "csr_array", starts: Indices) -> np.ndarray:
    """A mask of the states that some path from `starts` reaches, `starts` included."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    rates = csr_array(rates)
    size = rates.shape[0]
    indices = np.concatenate([rates.indices, starts]).astype(np.int32)
    indptr = np.append(rates.indptr, len(indices)).astype(np.int32)
    rooted = csr_array((np.ones(len(indices)), indices, indptr), shape=(size + 1, size + 1))
    mask = np.zeros(size + 1, bool)
    mask[breadth_first_order(rooted, size, return_predecessors=False)] = True
    return mask[:size]
