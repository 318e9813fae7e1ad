"""What is known of the platform as a whole. Every partition keeps the same copy."""

from typing import Final

from msgspec import Struct

from detection.events import DAY, NEVER

DAYS_READABLE: Final = 366
_DAYS_KEPT: Final = 400

DailyTotals = dict[int, list[int]]
"""For each day since the epoch: the opinions given, and how many were an account's first."""


class Platform(Struct, dict=True):
    days: DailyTotals = {}
    threshold: float | None = None
    """Set by the latest `tune` event."""
    tuned_at: int = NEVER
    tunings: int = 0

    def __post_init__(self) -> None:
        self._running: dict[int, tuple[int, int]] = {}
        """For a span of days, the sums of those before each."""

    def add(self, totals: DailyTotals) -> None:
        self._running.clear()
        for day, (opinions, firsts) in totals.items():
            held = self.days.setdefault(day, [0, 0])
            held[0] += opinions
            held[1] += firsts

    def volumes(self, spans: tuple[int, ...], today: int) -> list[tuple[int, int]]:
        """The opinions and first opinions in so many days before today, up to DAYS_READABLE.

        Today's own totals depend on the partitioning.

        >>> Platform({1: [5, 2], 2: [7, 1], 3: [9, 9]}).volumes((1, 30), today=3)
        [(7, 1), (12, 3)]
        """
        running, earliest = self._running, today - DAYS_READABLE
        # After an event dated ahead, the sums cover days that may still have been growing.
        if earliest not in running or today + 1 in running:
            running.clear()
            running[earliest] = 0, 0
        opinions, firsts = running[last := next(reversed(running))]
        for day in range(last, today):
            if totals := self.days.get(day):
                opinions, firsts = opinions + totals[0], firsts + totals[1]
            running[day + 1] = opinions, firsts
        before = [running[today - span] for span in spans]
        return [(opinions - earlier[0], firsts - earlier[1]) for earlier in before]

    def prune(self, horizon: int) -> None:
        oldest = horizon // DAY - _DAYS_KEPT
        for day in [day for day in self.days if day < oldest]:
            del self.days[day]


class FinishedPlatform(Platform):
    """It has all its days before any is read, so they may be read in any order at no more cost."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._volumes: dict[tuple[tuple[int, ...], int], list[tuple[int, int]]] = {}

    def volumes(self, spans: tuple[int, ...], today: int) -> list[tuple[int, int]]:
        if (known := self._volumes.get((spans, today))) is None:
            known = self._volumes[spans, today] = super().volumes(spans, today)
        return known
