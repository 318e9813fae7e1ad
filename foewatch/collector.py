"""Keeps the garbage collector from walking millions of objects that hold no garbage."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

_YOUNG_OBJECTS: Final = 100_000
_NEVER: Final = 2**31 - 1
_SECONDS_BETWEEN_FULL_COLLECTIONS: Final = 900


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


def collect_old_objects_rarely(call_later: Callable[[float, Callable[[], None]], object]) -> None:
    """A worker's cache has no cycles, and each walk through it stops everything for a while."""

    def collect() -> None:
        gc.collect()
        call_later(_SECONDS_BETWEEN_FULL_COLLECTIONS, collect)

    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS, _NEVER, _NEVER)
    call_later(_SECONDS_BETWEEN_FULL_COLLECTIONS, collect)
