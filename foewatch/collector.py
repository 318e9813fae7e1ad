"""Keeps the garbage collector from walking millions of objects that hold no garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that leaves no cycles behind."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_rarely() -> None:
    """For running agents. At the default thresholds each batch would be walked many times."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)
