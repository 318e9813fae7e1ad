"""Deciding how far event time has got. docs/internals/pipeline.md gives the rules in full."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterator
from operator import itemgetter
from typing import Final

from detection.events import NEVER, SECOND
from streams.broker.protocol import EndOffset
from streams.disorder import Arrivals
from streams.store.checkpoint import START, Checkpoint, Position
from streams.store.progress import StageProgress

WITNESSES: Final = 16
"""This many events in a row bear out a jump in time."""
NEAR: Final = 30 * 86400 * SECOND
"""One event alone may move time on by this much, though never past the wall clock."""
_PROMISES_KEPT_SECONDS: Final = 10

_moment: Final = itemgetter(0)


def believe(state: Checkpoint, times: list[int], reference: int, wall: int) -> None:
    """Raise `state.newest` as far as these times, in the order read, make plausible."""
    state.recent = (state.recent + times[-WITNESSES:])[-WITNESSES:]
    witnessed = min(state.recent) if len(state.recent) == WITNESSES else NEVER
    candidates = sorted(state.doubted + [time for time in times if time > state.newest])
    reference = max(reference, state.newest)
    believed = 0
    while believed < len(candidates):
        # Of those that are plainly plausible, only the last needs a look.
        plain = bisect_right(candidates, min(reference + NEAR, wall), lo=believed)
        time = candidates[believed := max(believed, plain - 1)]
        near = time <= reference + NEAR
        # A stream already far in the future is a recording, and the wall clock says nothing of it.
        past = time <= wall or time <= reference or reference > wall + NEAR
        if not ((near and past) or (time <= witnessed and (near or past or reference == NEVER))):
            break
        reference = max(reference, time)
        state.newest = max(state.newest, time)
        believed += 1
    state.doubted = candidates[believed : believed + 4 * WITNESSES]


def reference_time(sources: Collection[StageProgress]) -> int:
    """The newest time believed anywhere; with too few events for that, the earliest seen."""
    newest = max(progress.newest for progress in sources)
    if newest == NEVER and all(progress.lag == 0 for progress in sources):
        return min((n.doubted for n in sources if n.doubted is not None), default=NEVER)
    return newest


class IdleWatermarks:
    """Watermarks for sources with nothing to read, and when each was first on offer.

    A source may take an offer once the broker, asked after that moment, had nothing new for it.
    """

    def __init__(self) -> None:
        self._made: deque[tuple[float, Position]] = deque(maxlen=1_000)
        self._promised: list[tuple[float, int]] = []
        """Moments and times both rise."""
        self.arrivals = Arrivals()

    def promise(self, moment: float, time: int) -> None:
        """Offer `time` from `moment` on, when an event of that time will have aged."""
        promised = self._promised
        start = end = bisect_left(promised, moment, key=_moment)
        if start and promised[start - 1][1] >= time:
            return
        while end < len(promised) and promised[end][1] <= time:
            end += 1
        promised[start:end] = [(moment, time)]

    def update(self, sources: Collection[StageProgress], applied: Position, now: float) -> None:
        epoch = max(progress.watermark[0] for progress in sources)
        time = max(progress.aged for progress in sources)
        self.arrivals.note(newest := max(progress.newest for progress in sources), now)
        if all(progress.quiet for progress in sources):
            if newest != NEVER:
                time = newest + 1
            if applied >= (epoch, time) and any(n.ahead_in == epoch for n in sources):
                epoch += 1
        if not self._made or (epoch, time) > self._made[-1][1]:
            self._made.append((now, (epoch, time)))
        old = bisect_left(self._promised, now - _PROMISES_KEPT_SECONDS, key=_moment)
        del self._promised[: max(0, old - 1)]

    def aged(self, moment: float) -> int:
        """The newest time promised for then. It is posted, so that other workers offer it too."""
        count = bisect_right(self._promised, moment, key=_moment)
        return self._promised[count - 1][1] if count else NEVER

    def as_of(self, moment: float) -> Position:
        count = bisect_right(self._made, moment, key=_moment)
        epoch, time = self._made[count - 1][1] if count else START
        return epoch, max(time, self.aged(moment))


class Freshness:
    """What the broker's answers say of one partition: how long ago it was read to its end, and
    when its events will have been there for the lateness.

    Events move time on only up to the offset `confirmed`. Those after it may have older company in
    a partition that has just been added, and that the stages do not yet wait for.
    """

    def __init__(self, lateness: float) -> None:
        self.caught_up_at = float("-inf")
        self.quiet = False
        self.floor = NEVER
        """The watermark that the partition's own events justify."""
        self._proposed: deque[tuple[int, int]] = deque()
        self._lateness = lateness
        self._last: EndOffset | None = None
        self._unreached: deque[EndOffset] = deque(maxlen=256)
        self._ends: deque[EndOffset] = deque()
        """The first answer with each end, back to the one that the reader is in."""
        self._newest = NEVER
        self._read: deque[tuple[int, float, int]] = deque()

    def note_read(self, offset: int, moment: float, newest: int) -> None:
        """At that moment it had been read up to the offset, which brought `newest`.

        A backlog has aged unread, since the first answer that showed it.
        """
        if newest > self._newest:
            shown_at = next((one.answered_at for one in self._ends if one.end >= offset), moment)
            self._read.append((offset, min(moment, shown_at) + self._lateness, newest))
            self._newest = newest

    def promises(self, confirmed: int) -> Iterator[tuple[float, int]]:
        """When each read will have aged, and its newest time. Each is given once."""
        while self._read and self._read[0][0] <= confirmed:
            yield self._read.popleft()[1:]

    def propose(self, offset: int, floor: int) -> None:
        if floor > (self._proposed[-1][1] if self._proposed else self.floor):
            self._proposed.append((offset, floor))

    def update(
        self,
        end_offset: EndOffset | None,
        offset: int | None,
        newest: int,
        now: float,
        confirmed: int,
    ) -> None:
        while self._proposed and self._proposed[0][0] <= confirmed:
            self.floor = self._proposed.popleft()[1]
        if end_offset is None or offset is None:
            return
        unreached, ends = self._unreached, self._ends
        if end_offset is not self._last:
            # Records that were never replicated go with their leader.
            for answers in unreached, ends:
                while answers and answers[-1].end > end_offset.end:
                    answers.pop()
            unreached.append(end_offset)
            if not ends or ends[-1].end < end_offset.end:
                ends.append(end_offset)
            self._last = end_offset
        while unreached and unreached[0].end <= offset:
            self.caught_up_at = unreached.popleft().asked_at
        # Of the answers that have aged, the last says all that the others do.
        while len(ends) > 1 and (
            ends[0].end < offset or ends[1].answered_at <= now - self._lateness
        ):
            ends.popleft()
        self.note_read(offset, now, newest)
        has_aged = ends[0].answered_at <= now - self._lateness
        self.quiet = has_aged and end_offset.end == offset <= confirmed
