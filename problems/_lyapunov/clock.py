"""The search's time limit, and its ways to fail."""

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

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def tick(self) -> None:
        if self.left <= 0:
            raise OutOfTime
