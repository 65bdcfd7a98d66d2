import sys

import pytest

from truncbench._registry import catalogue


@pytest.fixture(autouse=True)
def _restore_registry(monkeypatch):
    """What one test registers, the next does not see."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    registered = {kind: dict(plugins) for kind, plugins in catalogue._registered.items()}
    files = dict(catalogue._files)
    yield
    catalogue._registered.update(registered)
    catalogue._files.clear()
    catalogue._files.update(files)
