"""What a job has at hand inside a worker."""

import gc
import os
import pickle
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import psutil

from truncbench._contracts import Truncation

from .excuses import Excuses
from .messages import Parcel


class Bench:
    """The line to the supervisor, and what a worker remembers from one job to the next."""

    def __init__(self, replies: BinaryIO) -> None:
        self._replies, self._lock, self._process = replies, threading.Lock(), psutil.Process()
        self._opened: dict[str, Any] = {}
        self._peak_is_fresh = False
        self._settled = 0.0
        self.warm: set[tuple[str, str]] = set()
        """The tasks, by method, that have run to their end in this process."""
        self.excuses = Excuses(self.tell)

    def tell(self, *message: Any) -> None:
        if os.getpid() != self._process.pid:
            os._exit(0)  # a method forked, and its child has come back here
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._replies.write(data)
            self._replies.flush()

    def open(self, parcel: Parcel) -> Any:
        if parcel.key not in self._opened:
            self._opened[parcel.key] = pickle.loads(parcel.data)
        return self._opened[parcel.key]

    def release(self, key: str) -> None:
        """Free a truncation. A problem is kept, since finding its certificate again may take long."""
        if isinstance(self._opened.get(key), Truncation):
            del self._opened[key]

    def start_clock(self, seconds: float | None) -> None:
        """From now on the job may take this long. Its peak memory is counted from here too."""
        if self.excuses.seconds > self._settled:
            # Libraries leave objects by the million, which the collector would otherwise scan inside timed calls.
            gc.collect()
            gc.freeze()
            self._settled = self.excuses.seconds
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_bytes(b"5")
            self._peak_is_fresh = True
        self.tell("clock", seconds, self.memory())

    def memory(self) -> int:
        return self._process.memory_info().rss

    def peak_memory(self) -> int:
        """Since the clock started, where the system keeps such a mark; the supervisor also takes samples."""
        with suppress(OSError):
            if self._peak_is_fresh and (mark := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())):
                return int(mark[1]) * 1024
        return self.memory()
