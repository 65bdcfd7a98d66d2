"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def draft_beside(path: Path) -> Path:
    return path.with_name(f".truncbench-{secrets.token_hex(6)}.draft")


@contextmanager
def drafting(path: Path) -> Iterator[BinaryIO]:
    """A file to write. Whatever happens, `path` keeps its old content or has all of the new."""
    draft = draft_beside(path)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with drafting(path) as file:
        file.write(content)
