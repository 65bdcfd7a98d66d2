"""A study's progress, on standard error."""

import sys
import time
from typing import Any

from truncbench._contracts.text import printable
from truncbench._storage import Row

from .rows import is_bad

_QUIET_SECONDS = 5.0


class Progress:
    """A bar on a terminal, and a line now and then anywhere else. Warnings are shown even if progress is not."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: Any = None
        self._done = self._total = 0
        self._last = time.monotonic()

    def start(self, total: int) -> None:
        self._total = total
        if self._shown and sys.stderr is not None and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.BarColumn(20),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=2,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("", total=total)
            self._bar.start()

    def stop(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _line(self, text: str) -> None:
        self._last = time.monotonic()
        if self._bar is not None:
            self._bar.console.print(printable(text), markup=False, emoji=False, highlight=False, soft_wrap=True)
            return
        try:
            print(printable(text), file=sys.stderr, flush=True)
        except (OSError, ValueError):  # a closed terminal or a full log must not end a night's work
            self._shown = False

    def warn(self, message: str) -> None:
        self._line(f"Warning: {message}")

    def note(self, message: str) -> None:
        if self._shown:
            self._line(message)

    def doing(self, text: str, *, always: bool = False) -> None:
        if self._bar is not None:
            self._bar.update(self._task, description=printable(text), completed=self._done)
        elif self._shown and (always or time.monotonic() > self._last + _QUIET_SECONDS):
            self._line(f"[{self._done}/{self._total}] {text}")

    def finished(self, row: Row) -> None:
        self._done += 1
        text = f"{row['problem']}, level {row['level']}, {row['method']}"
        if self._shown and is_bad(row):
            what = "BOUND VIOLATED" if row["valid"] is False else row["status"]
            self._line(f"[{self._done}/{self._total}] {text}: {what}: {' '.join(row['violations']) or row['reason']}")
        self.doing(text, always=self._done in (1, self._total) and not is_bad(row))
