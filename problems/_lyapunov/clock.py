"""The search's time limit, and its ways to fail."""

import math
import time

from truncbench._contracts import States


class OutOfTime(Exception):
    pass


class Unproved(Exception):
    """An inequality was not proved. `state` is one where it fails, if one was met."""

    def __init__(self, state: States | None = None) -> None:
        super().__init__()
        self.state = state


class Clock:
    """Every loop of the search ticks, so that the limit holds to within one short step."""

    def __init__(self, seconds: float, ticks: float = math.inf) -> None:
        self._end, self._ticks = time.monotonic() + seconds, ticks

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def rationed(self, ticks: int) -> "Clock":
        """A clock that also gives up after so much work, which is the same on every machine."""
        return Clock(self.left, ticks)

    def tick(self, work: int = 1) -> None:
        self._ticks -= work
        if self._ticks < 0:
            raise Unproved
        if self.left <= 0:
            raise OutOfTime
