"""Sparse elimination without subtraction: products of a chain's inverse with vectors, however stiff the chain is."""

from ._anchor import AnchoredFactor, anchor_last
from ._factor import Factor, eliminate

__all__ = ["AnchoredFactor", "Factor", "anchor_last", "eliminate"]
