"""What is known of the platform as a whole. Every partition keeps the same copy."""

from bisect import bisect_left
from itertools import accumulate, zip_longest
from operator import sub
from typing import Final

from msgspec import Struct

from detection.events import DAY, NEVER

DAYS_READABLE: Final = 366
COLUMNS: Final = 5
_DAYS_KEPT: Final = 400

Totals = list[int]
"""The opinions given, and how many came from each kind of account. Format 2 has one kind only."""
DailyTotals = dict[int, Totals]
"""By day since the epoch."""


class Platform(Struct, dict=True):
    days: DailyTotals = {}
    threshold: float | None = None
    """Set by the latest `tune` event."""
    tuned_at: int = NEVER
    tunings: int = 0

    def __post_init__(self) -> None:
        self._running: dict[int, Totals] = {}
        """For a span of days, the sums of those before each."""

    def add(self, totals: DailyTotals) -> None:
        self._running.clear()
        for day, more in totals.items():
            self.days[day] = _summed(self.days.get(day, []), more)

    def volumes(self, spans: tuple[int, ...], today: int) -> list[Totals]:
        """The totals of so many days before today, up to DAYS_READABLE.

        Today's own totals depend on the partitioning.

        >>> Platform({1: [5, 2], 2: [7, 1, 0, 2, 4], 3: [9, 9]}).volumes((1, 30), today=3)
        [[7, 1, 0, 2, 4], [12, 3, 0, 2, 4]]
        """
        running, earliest = self._running, today - DAYS_READABLE
        # After an event dated ahead, the sums cover days that may still have been growing.
        if earliest not in running or today + 1 in running:
            running.clear()
            running[earliest] = [0] * COLUMNS
        sums = running[last := next(reversed(running))]
        for day in range(last, today):
            if totals := self.days.get(day):
                sums = _summed(sums, totals)
            running[day + 1] = sums
        return [list(map(sub, sums, running[today - span])) for span in spans]

    def prune(self, horizon: int) -> None:
        oldest = horizon // DAY - _DAYS_KEPT
        for day in [day for day in self.days if day < oldest]:
            del self.days[day]


class FinishedPlatform(Platform):
    """It has all its days before any is read, so they may be read in any order at no more cost."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._order = sorted(self.days)
        daily = map(self.days.__getitem__, self._order)
        self._before = [*accumulate(daily, _summed, initial=[0] * COLUMNS)]
        self._volumes: dict[tuple[tuple[int, ...], int], list[Totals]] = {}

    def volumes(self, spans: tuple[int, ...], today: int) -> list[Totals]:
        if (known := self._volumes.get((spans, today))) is None:
            sums, *earlier = (
                self._before[bisect_left(self._order, today - n)] for n in (0, *spans)
            )
            known = self._volumes[spans, today] = [[*map(sub, sums, one)] for one in earlier]
        return known


def _summed(one: Totals, other: Totals) -> Totals:
    return [ours + theirs for ours, theirs in zip_longest(one, other, fillvalue=0)]
