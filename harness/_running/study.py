"""The result of a comparison."""

import html
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

from truncbench._contracts import InputError
from truncbench._contracts.text import printable
from truncbench._storage import Row, read_portraits, read_rows

from .rows import is_bad


class Study:
    """What `compare` found."""

    rows: list[Row]
    """A dictionary for each cell asked for, with the fields of `results.jsonl`: by problem, level and method."""
    errors: list[str]
    """A message for each plugin that was left out because it is broken."""
    directory: Path | None
    """Where the rows are stored, if anywhere."""

    def __init__(
        self, rows: list[Row], errors: list[str], directory: Path | None, portraits: dict[str, Any], kept: int
    ) -> None:
        self.rows, self.errors, self.directory = rows, errors, directory
        self._portraits, self._kept = portraits, kept

    @property
    def ok(self) -> bool:
        """Whether every plugin loaded, every cell is `ok` or `skipped`, and no bound is violated."""
        return not self.errors and not any(map(is_bad, self.rows))

    def report(self, directory: str | PathLike[str] | None = None) -> Path:
        """Write the report and its exports, and return the path of `report.html`.

        Without `directory` it goes into the study's own folder, and covers every row stored there.
        """
        from truncbench._reports import write_report

        if directory is None and self.directory is None:
            raise InputError("This study has no folder. Give one for the report: study.report('results').")
        portraits = {**(read_portraits(self.directory) if self.directory else {}), **self._portraits}
        if directory is not None:
            return write_report(Path(directory), self.rows, portraits)
        assert self.directory is not None
        return write_report(self.directory, read_rows(self.directory), portraits)

    def _summary(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in Counter(row["status"] for row in self.rows).items())
        kept = f" ({self._kept} kept from an earlier run)" if self._kept else ""
        verdicts = Counter(row.get("valid") for row in self.rows)
        if verdicts[False]:
            audit = f"A BOUND IS VIOLATED in {_count(verdicts[False], 'cell')}."
        elif verdicts[True]:
            audit = f"The bounds of {_count(verdicts[True], 'cell')} were audited, and none is violated."
        else:
            audit = "No bound was audited."
        broken = f" {_count(len(self.errors), 'plugin')} failed to load." if self.errors else ""
        return f"{_count(len(self.rows), 'cell')}{kept}: {counts}. {audit}{broken}"

    def __repr__(self) -> str:
        from truncbench._reports import table_text

        return "\n".join([table_text(self.rows).rstrip("\n"), *map(printable, [*self.errors, self._summary()])])

    def _repr_html_(self) -> str:
        from truncbench._reports import table_html

        lines = [f"<p>{html.escape(printable(line))}</p>" for line in [*self.errors, self._summary()]]
        return "\n".join([table_html(self.rows), *lines])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "s")
