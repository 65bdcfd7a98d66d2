"""Conformance checks for methods and problems."""
