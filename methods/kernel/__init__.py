"""Sparse elimination without subtraction."""
