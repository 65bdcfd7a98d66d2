"""The results folder."""

from .folder import Folder, read_portraits
from .rows import SCHEMA, CellKey, Row, cell_key, read_rows

__all__ = ["SCHEMA", "CellKey", "Folder", "Row", "cell_key", "read_portraits", "read_rows"]
