"""A line for each level, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from truncbench._contracts.text import printable

_PATIENCE = 2.0


@contextmanager
def _if_slow(action: Callable[[], None]) -> Iterator[None]:
    """Do `action`, on another thread, if the block outlasts the user's patience."""
    timer = threading.Timer(_PATIENCE, action)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


class Progress:
    """`shown` is True, False, or None to speak only once the work has taken a while."""

    def __init__(self, shown: bool | None) -> None:
        self._shown = shown
        self._started = self._level_started = time.monotonic()
        self._line = ""
        self._told = False

    def preparing(self) -> AbstractContextManager[None]:
        """A network searches for its certificate when it is first asked for states, which can take a while."""
        return _if_slow(self._announce)

    def _announce(self) -> None:
        self._shown = self._shown is not False
        self._write("preparing the model's states and certificate\n")

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Say so if a slow solve is compiling the kernel, which otherwise looks like a hang on a tiny level."""
        with ExitStack() as listening, _if_slow(lambda: self._listen(listening)):
            yield

    def _listen(self, listening: ExitStack) -> None:
        # Importing numba here would slow the methods that do without it.
        event = sys.modules.get("numba.core.event")
        if event is not None and hasattr(event, "install_listener"):
            hooks = {"on_start": lambda *_: self._compiling(), "on_end": lambda *_: None}
            listening.enter_context(event.install_listener("numba:run_pass", type("_", (event.Listener,), hooks)()))

    def _compiling(self) -> None:
        if self._shown is not False and not self._told:
            unwritten = "" if self._shown else self._line
            self._shown = self._told = True
            self._write(f"{unwritten}compiling (first use only), ")

    def begin(self, level: int, size: int) -> None:
        self._level_started = time.monotonic()
        if self._shown is None and self._level_started - self._started > _PATIENCE:
            self._shown = True
        self._told = False
        self._line = f"level {level}, {size:,} state{'s' * (size != 1)}: "
        self._write(self._line)

    def end(self, result: str) -> None:
        if self._line:
            self._write(f"{printable(result)} ({time.monotonic() - self._level_started:.1f} s)\n")
        self._line = ""

    def _write(self, text: str) -> None:
        if self._shown and sys.stderr is not None:
            print(text, end="", file=sys.stderr, flush=True)
