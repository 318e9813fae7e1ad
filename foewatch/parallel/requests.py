"""What the first process asks of the second.

Each request gets one reply, which must be read before the next request is sent. Requests are
MessagePack, which is quick to write. Replies are pickled, which keeps one copy of a cohort for all
its members.
"""

from msgspec import Struct

from detection.events import Event
from detection.signals.registry import AnyNote


class Apply(Struct, tag=True):
    """The reply has each event's notes for the detectors step, and the alerts."""

    events: list[Event]
    notes: list[list[AnyNote]]


class Sweep(Struct, tag=True):
    horizon: int


class Finish(Struct, tag=True):
    """The reply has the records from which campaigns' rows are made, encoded."""


Request = Apply | Sweep | Finish
