"""Running native code that may crash or never finish, in a process of its own."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from truncbench._contracts import InputError

MAX_SECONDS = 60
MAX_MEMORY = 2 * 2**30

# Not multiprocessing: it would run the user's script again, and a study's worker may not have children by it.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import _serve; _serve(*pickle.load(sys.stdin.buffer))"
)
_Result = TypeVar("_Result")


def run_apart(task: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """`function(*arguments)`, within the limits. `task` names the work in a message, as in "flattening"."""
    request = pickle.dumps(sys.path) + pickle.dumps((function, arguments, MAX_SECONDS))
    remedy = "Look for a definition that refers to itself or nests deeply, or export the model as flat SBML."
    too_long = InputError(f"{task} took more than {MAX_SECONDS} seconds, which is the limit. {remedy}")
    try:
        # The limit is on processor time, so that a busy machine reads the same files; the clock is a last resort.
        child = subprocess.run(
            [sys.executable, "-P", "-c", _START], input=request, capture_output=True, timeout=10 * MAX_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise too_long from None
    if hasattr(signal, "SIGXCPU") and child.returncode == -signal.SIGXCPU:
        raise too_long
    if child.returncode:
        last = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {child.returncode}"
        raise InputError(f"{task} crashed or ran out of memory ({last[:200]}). {remedy}")
    result = pickle.loads(child.stdout)
    if isinstance(result, InputError):
        raise result
    return result


def _serve(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: int) -> None:
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever the library prints must not mix with the reply.
    if sys.platform != "win32":
        _limit(seconds)
    try:
        result = function(*arguments)
    except InputError as error:
        result = error
    with reply:
        pickle.dump(result, reply)
    os._exit(0)


def _limit(seconds: int) -> None:
    import resource

    import psutil

    limits = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    if sys.platform == "linux":
        limits[resource.RLIMIT_AS] = psutil.Process().memory_info().vms + MAX_MEMORY
    for kind, limit in limits.items():
        soft, hard = resource.getrlimit(kind)
        resource.setrlimit(kind, (limit if soft == resource.RLIM_INFINITY else min(limit, soft), hard))
