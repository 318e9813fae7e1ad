"""A stage that reads one input partition: it decodes, rejects, and tells how far time has got."""

import logging
import time
from abc import abstractmethod
from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import Any, Final

from detection.events import NEVER, SECOND, Event
from streams.broker.protocol import Fetch, KafkaRecord, Outgoing, PartitionBuffer
from streams.broker.rejects import as_published, reject_message
from streams.counts import Counts
from streams.decoding import InvalidEvent, Message, RegistryUnavailable
from streams.disorder import behind_partition
from streams.errors import REBUILD, Failure
from streams.runtime.batches import Routed
from streams.runtime.clock import WITNESSES, Freshness, IdleWatermarks, believe, reference_time
from streams.runtime.report import Report
from streams.runtime.stage import Stage, View
from streams.store.commit import Writes

IN_FLIGHT: Final = 120_000
"""Events that the sources with a backlog may have between them in the later stages."""
_LEAST_IN_FLIGHT: Final = 2_000
_BYTES_PER_EVENT: Final = 400
"""A larger message counts as several, so that the limit bounds memory too."""

_time: Final = attrgetter("time")
logger = logging.getLogger(__name__)


class Source(Stage):
    idle: IdleWatermarks
    """Shared by a worker's sources."""
    problem = ""
    """Why it cannot read, if it cannot."""

    def start(self, view: View) -> None:
        super().start(view)
        self._decoder = self.settings.decoder()
        self._freshness = Freshness(self.settings.lateness)
        self.buffer.topic_id, self.state.lateness = self.state.topic_id, self.settings.lateness
        self._lateness = round(self.settings.lateness * SECOND)
        self._instant, self._at_instant = NEVER, 0

    @abstractmethod
    def route(self, events: list[Event]) -> Routed[Event]:
        """Give each event its partition of the next role."""

    def advance(self, view: View, writes: Writes, report: Report) -> bool:
        if self.buffer.gone and not self.buffer.inbox:
            self._offsets_lost()
        state, sources = self.state, view.sources
        self._take_offer(view.now)
        before = self.buffer.taken, state.topic_id, state.newest, state.ahead_in
        fetches, size, rejects = self._read(self._allowance(view), report)
        events = [event for _, decoded in fetches for event in decoded]
        state.tick = max(state.tick, view.latest_tick)
        if events or state.doubted:
            times, newest = [event.time for event in events], state.newest
            wall = round(time.time() * SECOND) + self._lateness
            believe(state, times, reference_time(sources), wall)
            self._measure_disorder(times, newest)
            self._route(events, [fetch for fetch, _ in fetches], writes)
        for fetch, decoded in fetches:
            if decoded:
                latest = min(state.newest, max(map(_time, decoded)))
                self._freshness.note_read(fetch.end, fetch.fetched_at, latest)
        floor = NEVER
        if len(state.recent) == WITNESSES and self.buffer.taken is not None:
            floor = self._floor(events, view)
            self._freshness.propose(self.buffer.taken, floor)
        self.outbox.add_outputs(rejects, writes)
        if size:
            after = max(state.watermark, (state.watermark[0], floor))
            state.unapplied.append((after, state.tick, size))
        self._take_offer(view.now)
        state.topic_id = self.buffer.topic_id
        return before != (self.buffer.taken, state.topic_id, state.newest, state.ahead_in)

    def lag(self) -> int | None:
        end_offset, taken = self.buffer.end_offset, self.buffer.taken
        return None if end_offset is None or taken is None else max(0, end_offset.end - taken)

    def has_work(self) -> bool:
        return self.lag() != 0 or self.outbox.has_outputs()

    def progress(self) -> dict[str, Any]:
        return super().progress() | {
            "lag": self.lag(),
            "newest": self.state.newest,
            "aged": self.idle.aged(time.monotonic()),
            "quiet": self._freshness.quiet,
            "doubted": next(iter(self.state.doubted), None),
            "ahead_in": self.state.ahead_in,
        }

    def note_end(self, now: float) -> None:
        """Take in the broker's latest answer. It needs no commit, so it may come between cycles."""
        buffer, freshness = self.buffer, self._freshness
        freshness.update(
            buffer.end_offset, buffer.taken, self.state.newest, now, buffer.confirmed_end
        )
        for promise in freshness.promises(buffer.confirmed_end):
            self.idle.promise(*promise)

    def _take_offer(self, now: float) -> None:
        self.note_end(now)
        freshness = self._freshness
        epoch, moment = self.idle.as_of(freshness.caught_up_at)
        ours = self.state.watermark
        self.state.watermark = max(ours[0], epoch), max(ours[1], moment, freshness.floor)

    def _measure_disorder(self, times: list[int], newest: int) -> None:
        """When the partition was last found read to its end, none of these had arrived."""
        if not times:
            return
        disorder, absent_at = self.state.disorder, self._freshness.caught_up_at
        overtaken_for = self.idle.arrivals.overtaken_for
        disorder.begin(time.time())
        if times[0] >= newest and times == sorted(times) and not overtaken_for(times[0], absent_at):
            disorder.add(0, len(times))
            return
        for at, behind in zip(
            times, behind_partition(times, newest, self.state.newest), strict=True
        ):
            disorder.add(max(behind, overtaken_for(at, absent_at)))

    def _allowance(self, view: View) -> int:
        """A source that runs ahead waits here. The slowest never does, so all keep moving."""
        state, (watermark, tick) = self.state, view.finished()
        state.unapplied = [one for one in state.unapplied if one[0] > watermark or one[1] > tick]
        window = _window(view)
        return min(window // 2, window - sum([size for *_, size in state.unapplied]))

    def _floor(self, events: list[Event], view: View) -> int:
        """The watermark that this partition's own events, now sorted, justify.

        A bulk load has more events at one instant than can wait. Time then moves up to that
        instant, lateness or not, which lets through those that need not wait for its end.
        """
        instant = min(*self.state.recent, self.state.newest)
        if instant != self._instant:
            self._instant, self._at_instant = instant, 0
        receivers: Any = self.topology.roles[self.topology.roles[self.id.role].sends_to[0]].create
        self._at_instant += bisect_left(events, instant, key=receivers.time_of)
        self._at_instant -= bisect_left(events, instant, key=_time)
        return instant if self._at_instant >= _window(view) else instant - self._lateness

    def _read(
        self, allowance: int, report: Report
    ) -> tuple[list[tuple[Fetch, list[Event]]], int, list[Outgoing]]:
        """A fetch leaves the buffer only once it is decoded, as that may have to wait."""
        fetches, size, rejects = list[tuple[Fetch, list[Event]]](), 0, list[Outgoing]()
        self.problem = ""
        while self.buffer.inbox and size < allowance:
            fetched, counts = self.buffer.inbox[0].records, Counts()
            try:
                decoded, unusable = self._decode(fetched, counts)
            except RegistryUnavailable as error:
                self.problem = str(error)
                break
            fetches.append((self.take_fetch(), decoded))
            rejects += unusable
            report.counts.add(counts)
            size += max(len(decoded), sum(len(r.value or b"") for r in fetched) // _BYTES_PER_EVENT)
        report.events = report.counts.received
        return fetches, size, rejects

    def _decode(
        self, records: list[KafkaRecord], counts: Counts
    ) -> tuple[list[Event], list[Outgoing]]:
        decode, topic = self._decoder.decode_all, self.id.topic
        events: list[Event] = []
        rejects = []
        self._decoder.take_dropped()  # Of a fetch that had to wait, and is now decoded again.
        for record in records:
            try:
                found = decode(record.value, topic, record.timestamp, record.key, record.headers)
                if found:
                    events += found
                else:
                    counts.ignored += 1
            except InvalidEvent as error:
                origin = f"{topic}/{self.id.partition}"
                message = Message(
                    record.value, topic, record.timestamp, origin, record.offset, record.key
                )
                reject = reject_message(as_published(message, record.headers), error)
                rejects.append(Outgoing(self.settings.rejected_topic, reject))
                counts.count_rejected(error.code)
        # A message may hold several events, and then counts as that many.
        counts.received = len(events) + len(rejects) + counts.ignored
        counts.dropped = self._decoder.take_dropped()
        return events, rejects

    def _route(self, events: list[Event], fetches: list[Fetch], writes: Writes) -> None:
        state = self.state
        events.sort()
        believed = bisect_right(events, state.newest, key=_time)
        if believed < len(events):
            state.ahead_in = state.watermark[0]
        elif not state.doubted:
            state.ahead_in = None
        stamp = next((fetch.records[0].timestamp for fetch in fetches if fetch.records), None)
        # Doubted events may wait for long, so they must not keep others' batches in Redis.
        for some in filter(None, (events[:believed], events[believed:])):
            produced_at = stamp / 1000 if stamp else None
            if self.send(self.route(some), state.watermark[0], produced_at, writes):
                state.tick = max(state.tick, self.since.tick + 1)

    def _offsets_lost(self) -> None:
        if not self.settings.accept_data_loss:
            raise Failure(
                f"{self.buffer.gone}. Start a worker with --accept-data-loss to go on from the"
                f" earliest offset that is there. {REBUILD}"
            )
        logger.warning("Going on from the earliest offset, as %s", self.buffer.gone)
        self.buffer = PartitionBuffer(self.id.topic, self.id.partition, None)
        self._freshness = Freshness(self.settings.lateness)


def _window(view: View) -> int:
    return max(_LEAST_IN_FLIGHT, IN_FLIGHT // max(1, view.sources_behind))
