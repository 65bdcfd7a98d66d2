"""Running a study."""

from .comparing import compare
from .study import Study

__all__ = ["Study", "compare"]
