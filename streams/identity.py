"""Short names for events, equal for those that are the same one."""

from collections.abc import Iterable
from typing import Final

from msgspec.msgpack import Encoder
from msgspec.structs import astuple, replace
from xxhash import xxh3_64_digest

from detection.events import NO_DETAILS, Event

_encode = Encoder().encode

_BLANK: Final = astuple(Event(0, 0, ""))
_HEADER: Final = len(_encode(Event(0, 0, ""))) - sum(len(_encode(one)) for one in _BLANK)


def _as_stored_with(fields: int) -> tuple[bytes, bytes]:
    """The header of an array of so many fields, and the defaults that now follow them."""
    return _encode([0] * fields)[:-fields], b"".join(map(_encode, _BLANK[fields:]))


# An event that uses no field added since format 1, or 2, keeps the fingerprint that it had then.
_FORMATS: Final = _as_stored_with(12), _as_stored_with(17)


def fingerprints(events: Iterable[Event]) -> list[bytes]:
    """Eight bytes for each event. Part of the state format."""
    return [xxh3_64_digest(_oldest_form(_encode(without_details(one)))) for one in events]


def identities(events: Iterable[Event]) -> list[bytes]:
    """Fingerprints, by the `id` alone for an event that its id identifies. An edit is another."""
    return fingerprints(
        Event(0, 0, "", id=one.id, once=True, edited_at=one.edited_at) if one.once else one
        for one in events
    )


def event_ids(events: Iterable[Event]) -> list[str]:
    """Names by which an operator can pick out events."""
    return [fingerprint.hex() for fingerprint in fingerprints(events)]


def without_details(event: Event) -> Event:
    return event if event.details == NO_DETAILS else replace(event, details=NO_DETAILS)


def _oldest_form(encoded: bytes) -> bytes:
    for header, defaults in _FORMATS:
        if encoded.endswith(defaults):
            return header + encoded[_HEADER : -len(defaults)]
    return encoded
