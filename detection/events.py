"""The one shape that every event has once it is decoded."""

from datetime import datetime, timedelta
from typing import Final

from msgspec import Struct

SECOND: Final = 1_000_000
"""Times are whole microseconds since the Unix epoch, so that they compare exactly."""
DAY: Final = 86_400 * SECOND
NEVER: Final = -(2**63)
"""A time before any event."""

# Kinds are plain integers because enum look-ups are slow on the hot path. Their order is the
# order of events at equal times, and they are stored, so never renumber them.
FRIEND: Final = 0
FOLLOW: Final = 1
UNFRIEND: Final = 2
UNFOLLOW: Final = 3
LEAVE: Final = 4
OVERRIDE: Final = 5
RECOMMENDATION: Final = 6
REVIEW: Final = 7
PURCHASE: Final = 8
ERASE: Final = 9
RULING: Final = 10
TUNE: Final = 11
RETRACT: Final = 12

KIND_NAMES: Final = (
    "friend",
    "follow",
    "unfriend",
    "unfollow",
    "leave",
    "override",
    "recommendation",
    "review",
    "purchase",
    "erase",
    "ruling",
    "tune",
    "retract",
)

LINK_KINDS: Final = frozenset({FRIEND, FOLLOW, UNFRIEND, UNFOLLOW})
PRODUCT_KINDS: Final = frozenset({RECOMMENDATION, REVIEW, PURCHASE})
DECISION_KINDS: Final = frozenset({OVERRIDE, RULING, TUNE})

NEGATIVE: Final = -1
NO_OPINION: Final = 0
POSITIVE: Final = 1

NO: Final = -1
UNKNOWN: Final = 0
YES: Final = 1

NO_RATING: Final = float("-inf")

_EPOCH: Final = datetime(1970, 1, 1)  # noqa: DTZ001  # A zone would slow `iso_time`.


class Details(Struct, frozen=True, order=True, omit_defaults=True, gc=False):
    """What a platform may know of an opinion. It is no part of an event's identity."""

    text: str = ""
    verified: int = UNKNOWN
    """YES if the platform saw the purchase."""
    incentivized: int = UNKNOWN
    """YES if it knows of a gift or a reward."""
    order: str = ""
    review_id: str = ""
    account_created: int = NEVER
    traits: tuple[tuple[str, str], ...] = ()
    """The kind and the value of each id that accounts may share, sorted by kind."""


NO_DETAILS: Final = Details()


class Event(Struct, frozen=True, order=True, array_like=True, gc=False):
    """Events compare field by field: that is the order in which they take effect.

    Events that are equal but for `details` are repeats. No field is ever None, so any two
    events can be compared.

    >>> Event(5, FRIEND, "zoe", "amy") < Event(5, REVIEW, "amy", "kettle", POSITIVE)
    True
    """

    time: int
    kind: int
    user: str
    """Empty in a ruling and in a change of threshold."""
    subject: str = ""
    """The product, or the other user of a link."""
    opinion: int = NO_OPINION
    rating: float = NO_RATING
    id: str = ""
    forwarded: bool = False
    private: bool = False
    """Whether only the users in `to` were told."""
    to: tuple[str, ...] = ()
    """Sorted, without repeats."""
    status: str = ""
    """Of an override: trusted, flagged or auto. Of a ruling: confirmed, dismissed or open."""
    reason: str = ""
    by: str = ""
    """Who made a decision."""
    decided_at: int = 0
    """When, by the wall clock; 0 if unknown."""
    campaign: str = ""
    threshold: float = 0.0
    once: bool = False
    """Whether `id` alone identifies it, so that a resend with another time is a repeat."""
    edited_at: int = NEVER
    """After `time`, if given. Of a user's opinions of a product at one time, the latest counts."""
    details: Details = NO_DETAILS


def iso_time(time: int) -> str:
    """Write an event time as ISO 8601.

    >>> iso_time(1772355600 * SECOND)
    '2026-03-01T09:00:00Z'
    """
    return (_EPOCH + timedelta(0, 0, time)).isoformat() + "Z"


def iso_date(time: int) -> str:
    return iso_time(time).partition("T")[0]
