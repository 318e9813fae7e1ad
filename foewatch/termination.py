"""Letting a command clean up before SIGTERM ends it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminated(BaseException):
    pass


def _terminate(number: int, frame: object) -> None:
    raise _Terminated


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Temporary folders and child processes go first. The exit status is still the signal's."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    except _Terminated:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
        raise SystemExit(128 + signal.SIGTERM) from None  # A container's first process ignores it.
    finally:
        signal.signal(signal.SIGTERM, before)
