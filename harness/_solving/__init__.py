"""One model, one answer."""

from .request import solve
from .solution import Solution

__all__ = ["Solution", "solve"]
