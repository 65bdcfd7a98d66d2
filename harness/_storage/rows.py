"""`results.jsonl`: one strict JSON object a line, of which the last for each cell counts."""

import json
import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from truncbench._contracts import InputError

SCHEMA = 1
RESULTS = "results.jsonl"
Row = dict[str, Any]
CellKey = tuple[str, str, int]
_REQUIRED = {"schema": int, "problem": str, "method": str, "level": int, "status": str}


def cell_key(row: Row) -> CellKey:
    return row["problem"], row["method"], row["level"]


def encode(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode("ascii")


def _finite(text: str) -> float | None:
    return number if math.isfinite(number := float(text)) else None


@dataclass
class Contents:
    """A results file as found: each cell's row with the bytes of its line, and where the next line belongs."""

    cells: dict[CellKey, tuple[Row, bytes]] = field(default_factory=dict)
    lines: int = 0
    end: int = 0
    """The offset just past the last whole row, before its newline."""


def read_contents(path: Path) -> Contents:
    """Parse a results file. A last line that was cut short is left out; any other damage is an `InputError`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    found, offset, last = Contents(), 0, len(data.rstrip())
    for number, raw in enumerate(data.split(b"\n"), 1):
        offset += len(raw) + 1
        line = raw.removeprefix(b"\xef\xbb\xbf").strip()
        if not line:
            continue
        try:
            row = json.loads(line, parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError):
            # After a power cut, a file system may give zeros for the bytes that it never wrote.
            if offset > last and line.startswith((b"{", b"\0")):
                break
            row = None
        _check(row, path, number)
        found.cells[cell_key(row)] = row, line
        found.lines += 1
        found.end = offset - 1
    return found


def _check(row: Any, path: Path, number: int) -> None:
    if isinstance(row, dict) and isinstance(row.get("schema"), int) and row["schema"] > SCHEMA:
        raise InputError(
            f"{path} has results of schema {row['schema']}, from a newer truncbench; this one reads schema {SCHEMA}. "
            "Upgrade truncbench, or use another folder."
        )
    if not (isinstance(row, dict) and all(type(row.get(name)) is kind for name, kind in _REQUIRED.items())):
        raise InputError(f"Line {number} of {path} is not a result row. Repair or delete it, or use another folder.")


def read_rows(directory: str | PathLike[str]) -> list[Row]:
    """The rows stored in a results folder, one a cell. A study may be writing to it meanwhile."""
    path = Path(directory) / RESULTS
    if not path.is_file():
        raise InputError(f"There is no {RESULTS} in {directory}. Give a folder that `truncbench run` has written to.")
    return [row for row, _ in read_contents(path).cells.values()]
