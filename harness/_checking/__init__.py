"""Conformance checks for methods and problems."""

from .findings import Report
from .methods import examine_method
from .problems import examine_problem
from .subjects import reports_on

__all__ = ["Report", "examine_method", "examine_problem", "reports_on"]
