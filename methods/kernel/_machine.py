"""How many threads and how much memory the kernel may use."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from truncbench._contracts import MemoryRefused

_ALWAYS_FITS = 8 << 20
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def _setting(name: str) -> int | None:
    text = os.environ.get(name, "").strip()
    return int(text) if text.isdecimal() and int(text) > 0 else None


def thread_count() -> int:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _setting("TRUNCBENCH_THREADS") or _setting("OMP_NUM_THREADS") or cpus


@cache
def _blas_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_guard = threading.Lock()
_users: list[Any] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on the calling thread: the kernel shares work out itself, and its threads flush subnormals."""
    with _guard:
        _users.append(_users[0] if _users else _blas_pools().limit(limits=1))
    try:
        yield
    finally:
        with _guard:
            limit = _users.pop()
            if not _users:
                limit.restore_original_limits()


def _headroom() -> Iterator[tuple[int, str]]:
    import psutil

    used = psutil.Process().memory_info()
    yield psutil.virtual_memory().available, "free memory"
    if limit := _setting("TRUNCBENCH_MEMORY_LIMIT"):
        yield limit - used.rss, "the memory limit"
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield limit - used.vms, "the address-space limit"
        for limit_file, stat_file, key in _CGROUP_FILES:
            with suppress(OSError, ValueError, KeyError):
                stat = dict(line.split() for line in Path("/sys/fs/cgroup", stat_file).read_text().splitlines())
                yield int(Path("/sys/fs/cgroup", limit_file).read_text()) - int(stat[key]), "the container's limit"


def require_memory(size: float, what: str) -> None:
    """Raise `MemoryRefused` unless `size` more bytes fit."""
    if size <= _ALWAYS_FITS and not _setting("TRUNCBENCH_MEMORY_LIMIT"):
        return
    room, limit = min(_headroom())
    if size > room:
        raise MemoryRefused(
            f"{what} needs about {size / 1e6:,.0f} MB, but {limit} leaves {max(room, 0) / 1e6:,.0f} MB. "
            "Use fewer states, or more memory."
        )
