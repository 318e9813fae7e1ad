"""The one rule for repeats, in replay, `Watch` and the pipeline.

An event is a repeat if one with its identity was applied, and is not past the retention. That is
judged in event time: at the event's own time or, if it comes late, at the stream's.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import groupby, pairwise, starmap
from operator import attrgetter, eq
from typing import Final

from msgspec.structs import astuple, replace

from detection.events import NEVER, NO_DETAILS, Details, Event
from streams.identity import identities, without_details

act_of: Final = attrgetter("time", "kind", "user", "subject")
"""Copies and versions of one event agree in this, and so `distinct` must see them together."""
_NOT_GIVEN: Final = astuple(NO_DETAILS)


def distinct(events: Sequence[Event]) -> list[Event]:
    """Of sorted events, the fullest copy of each, and of an opinion only its latest edit."""
    if not any(starmap(eq, pairwise(map(act_of, events)))):
        return list(events)
    kept: list[Event] = []
    for _, group in groupby(events, act_of):
        alike = list(group)
        kept += alike if len(alike) == 1 else _latest_and_fullest(alike)
    return kept


def oldest_remembered(now: int, retention: int | None) -> int:
    return NEVER if retention is None else now - retention


class Seen:
    """The identities of applied events, with their times.

    >>> first, resent, much_later = (Event(t, 0, "a", "b", id="x", once=True) for t in (1, 5, 20))
    >>> [event.time for event in Seen(retention=10).new([first, resent, much_later])]
    [1, 20]
    """

    def __init__(self, retention: int | None, times: dict[bytes, int] | None = None) -> None:
        self.times = times or {}
        self._retention = retention
        self._expiring: list[tuple[int, bytes]] = []

    def new(self, events: Sequence[Event], now: int = NEVER) -> list[Event]:
        """Remember and return those that are no repeats. The stream has reached `now`."""
        new = []
        for event, identity in zip(events, identities(events), strict=True):
            before = self.times.get(identity)
            if before is None or before < oldest_remembered(max(event.time, now), self._retention):
                self.times[identity] = event.time
                new.append(event)
                if self._retention is not None:
                    heappush(self._expiring, (event.time, identity))
        return new

    def without_resends(self, events: list[Event], now: int = NEVER) -> list[Event]:
        """Like `new`, for distinct events whose only possible repeats are resends by id."""
        if not (named := [event for event in events if event.once]):
            return events
        kept = set(self.new(named, now))
        return [event for event in events if not event.once or event in kept]

    def free(self, now: int) -> None:
        oldest, expiring = oldest_remembered(now, self._retention), self._expiring
        while expiring and expiring[0][0] < oldest:
            time, identity = heappop(expiring)
            if self.times.get(identity) == time:
                del self.times[identity]


def _latest_and_fullest(alike: list[Event]) -> list[Event]:
    latest = max([event.edited_at for event in alike if event.opinion], default=NEVER)
    current = [event for event in alike if not event.opinion or event.edited_at == latest]
    return [
        replace(bare, details=_fullest([copy.details for copy in copies]))
        for bare, copies in groupby(current, without_details)
    ]


def _fullest(copies: list[Details]) -> Details:
    """Traits' values cannot break a tie, as the pipeline sees only their keyed hashes. So of
    copies that differ in nothing else, the traits on which they agree are kept.
    """
    best = max(map(_fullness, copies))
    tied = [copy for copy in copies if _fullness(copy) == best]
    agreed = tuple(trait for trait in tied[0].traits if all(trait in one.traits for one in tied))
    return replace(tied[0], traits=agreed)


def _fullness(details: Details) -> tuple[int, Details, list[str]]:
    rest = replace(details, traits=())
    given = sum([value != blank for value, blank in zip(astuple(rest), _NOT_GIVEN, strict=True)])
    return given + len(details.traits), rest, [kind for kind, _ in details.traits]
