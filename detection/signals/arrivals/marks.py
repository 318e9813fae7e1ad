"""One opinion and what was known of its author, packed into an integer.

From the low bits up: the side (1), whether it is unvouched (1), the level of the account's history
(4), the level of its activity (4), a checksum of its id (16), and the minute.
"""

from math import log2
from typing import Final

from detection.events import SECOND
from detection.occasions import checksum

MINUTE: Final = 60 * SECOND
MINUTES_A_DAY: Final = 24 * 60

DISLIKES: Final = 1
"""A side is 0 for praise and 1 for criticism."""
UNVOUCHED: Final = 2
"""Clear if the platform saw the purchase, or if an old account speaks for the first time."""
CHECKSUM_SHIFT: Final = 10
CHECKSUM: Final = 0xFFFF << CHECKSUM_SHIFT
"""All clear if it is no evidence against its author, or once the author is forgotten."""
MINUTE_SHIFT: Final = 26

# The kinds of account, each numbered by its column in the platform's daily totals.
FIRST_TIMER: Final = 1
BEGINNER: Final = 2
"""It gave one to four opinions before, and some in the last six weeks."""
IDLE: Final = 3
"""It gave opinions before, but none in the last six weeks."""
REGULAR: Final = 4

_HISTORIES: Final = tuple(2 ** ((level + 0.25) / 2) for level in range(16))
_ACTIVITIES: Final = tuple(2 ** (level / 1.5) for level in range(16))


def levels(earlier: int, activity: float) -> int:
    """The bits for an author who gave `earlier` opinions, and `activity` lately with this one."""
    history, recent = int(2 * log2(1 + earlier)), int(1.5 * log2(activity) + 0.5)
    return ((recent if recent < 15 else 15) << 4 | (history if history < 15 else 15)) << 2


def signature(user: str) -> int:
    """The bits of the author's checksum."""
    return (checksum(user) % 0xFFFF + 1) << CHECKSUM_SHIFT


def levels_of(mark: int) -> int:
    """The byte that holds the author's activity and history."""
    return mark >> 2 & 0xFF


def checksum_of(mark: int) -> int:
    return mark >> CHECKSUM_SHIFT & 0xFFFF


def activity_of(levels: int) -> float:
    """About how many opinions the author gave in the last month, this one included."""
    return _ACTIVITIES[levels >> 4]


def history_of(levels: int) -> float:
    """About how many opinions the author had ever given, this one included."""
    return _HISTORIES[levels & 15]


def kind_of(mark: int) -> int:
    return _KINDS[mark >> 2 & 0xFF]


def _kind(activity: int, history: int) -> int:
    if not history:
        return FIRST_TIMER
    return IDLE if not activity else BEGINNER if history <= 4 else REGULAR


_KINDS: Final = tuple(_kind(*divmod(byte, 16)) for byte in range(256))
