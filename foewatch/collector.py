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


def leave_to_exit(state: object) -> None:
    """Freeing millions of objects one by one is slow, and a frozen cycle is never freed."""
    cycle = [state]
    cycle.append(cycle)
    gc.freeze()


def collect_rarely() -> None:
    """For running agents. At the default thresholds each batch would be walked many times."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)
