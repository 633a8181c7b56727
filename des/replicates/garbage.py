"""Pausing the garbage collector during a replicate."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """A run makes no garbage until it ends, so looking for some only costs time: see `benchmarks/shortcuts.py`."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
