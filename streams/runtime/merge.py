"""Merging the batches of many senders by event time, once for a worker's stages of one role."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Final, Generic

from streams.runtime.batches import Batch, Frontier, Item
from streams.store.checkpoint import START, Position
from streams.store.keys import EVERY_PARTITION, StageId
from streams.store.progress import StageProgress

_PATIENCE_SECONDS: Final = 2.0
"""How long Kafka gets to bring a batch before it is read from the sender's outbox."""


@dataclass(slots=True)
class _Sender:
    name: str
    place: int
    rank: int
    received: int = 0
    seen: StageProgress | None = None
    promised: deque[tuple[int, Frontier, float]] = field(default_factory=deque)
    """Each frontier, after the number of the batch that must come before it, and when seen."""
    reached: Frontier = field(default=Frontier(START, 0))


@dataclass(slots=True)
class _Held(Generic[Item]):
    rank: int
    batch: Batch[Item]
    partitions: list[int]
    items: list[Item]


@dataclass(frozen=True)
class Release(Generic[Item]):
    items: list[Item]
    """Not yet sorted. Those of a role that comes earlier in the topology come first."""
    since: Position
    """The watermark before. Items before its time are late."""
    frontier: Frontier
    produced_at: float | None


class Merge(Generic[Item]):
    """Takes each batch once, and holds its items until every sender's frontier has passed them.

    Nothing here needs saving: senders keep their batches until these stages' frontiers pass them.
    """

    def __init__(
        self,
        frontiers: Mapping[int, Frontier],
        places: Mapping[str, int],
        time_of: Callable[[Item], int],
        fetch: Callable[[StageId], list[Batch[Item]]],
    ) -> None:
        """`frontiers` are the partitions' own. `places` has the number by which each role of
        sender knows this role, and `fetch` reads all that a sender's outbox has for it.
        """
        self._started_at, self._places = frontiers, places
        self._time_of, self._fetch = time_of, fetch
        self._senders: dict[StageId, _Sender] = {}
        self._arrived: dict[tuple[str, str, int], Batch[Item]] = {}
        self._held: list[_Held[Item]] = []
        self._frontier = Frontier(START, 0)
        self._ready: dict[int, dict[int, list[Item]]] = defaultdict(lambda: defaultdict(list))
        """By epoch and partition."""
        self._produced_at: float | None = None
        self.repairs = 0
        """Batches read from an outbox, for the caller to take."""

    def is_holding(self) -> bool:
        waiting = self._held or any(self._ready.values())
        return bool(waiting) or any(sender.promised for sender in self._senders.values())

    def add(self, batch: Batch[Item]) -> None:
        self._arrived[batch.sender, batch.term, batch.number] = batch

    def advance(self, senders: Iterable[tuple[StageId, StageProgress]], now: float) -> bool:
        """Take in the batches added before `senders` was read. Returns whether time has moved."""
        has_news, before = False, self._frontier
        for stage, progress in senders:
            if (sender := self._senders.get(stage)) is None:
                rank = list(self._places).index(stage.role)
                sender = self._senders[stage] = _Sender(str(stage), self._places[stage.role], rank)
            if progress is not sender.seen or sender.promised:
                self._receive(stage, sender, progress, now)
                has_news = True
        self._arrived.clear()
        if has_news:
            self._move_frontier()
            self._sort_out_what_is_due()
        return self._frontier != before

    def release(self, partition: int, since: Frontier) -> Release[Item]:
        """Move one partition's frontier on, by at most one epoch, and give the items it passes."""
        (epoch, time), ours = since.watermark, self._frontier
        if ours.watermark[0] > epoch:
            frontier = Frontier((epoch + 1, time), since.tick)
        else:
            frontier = Frontier(max(since.watermark, ours.watermark), max(since.tick, ours.tick))
        items = self._ready[epoch].pop(partition, []) if epoch in self._ready else []
        if epoch in self._ready and not self._ready[epoch]:
            del self._ready[epoch]
        return Release(items, since.watermark, frontier, self._produced_at)

    def _receive(
        self, stage: StageId, sender: _Sender, progress: StageProgress, now: float
    ) -> None:
        sent, promised = progress.sent.get(sender.place, 0), sender.promised
        # Only posted progress vouches for a batch. Kafka may hold others with the same numbers,
        # from before Redis was restored.
        while sender.received < sent and sender.seen is not None:
            if not (batch := self._arrived.get((sender.name, progress.term, sender.received + 1))):
                break
            self._hold(sender, batch, is_fresh=True)

        frontier = Frontier(progress.watermark, progress.tick)
        if not promised or promised[-1][:2] != (sent, frontier):
            promised.append((sent, frontier, now))
        while promised and promised[0][0] <= sender.received:
            sender.reached = promised.popleft()[1]
        is_new = sender.seen is None or sender.seen.term != progress.term
        sender.seen = progress
        if promised and (is_new or promised[0][2] < now - _PATIENCE_SECONDS):
            for batch in self._fetch(stage):
                if sender.received < batch.number <= sent:
                    self._hold(sender, batch, is_fresh=False)
                    self.repairs += 1
            sender.received, sender.reached = sent, frontier
            promised.clear()

    def _hold(self, sender: _Sender, batch: Batch[Item], is_fresh: bool) -> None:
        """A batch from an outbox has others' items too, and some that were applied before."""
        sender.received = batch.number
        partitions, items, ours = batch.partitions, batch.items, self._started_at
        if EVERY_PARTITION in partitions or not is_fresh or not ours.keys() >= set(partitions):
            kept = [
                (partition, item)
                for to, item in zip(partitions, items, strict=True)
                for partition in (ours if to == EVERY_PARTITION else (to,))
                if partition in ours
                and (
                    is_fresh
                    or not ours[partition].has_passed(
                        batch.epoch, self._time_of(item), batch.after_tick
                    )
                )
            ]
            partitions, items = [one[0] for one in kept], [one[1] for one in kept]
        if items:
            self._held.append(_Held(sender.rank, batch, partitions, items))

    def _move_frontier(self) -> None:
        reached = [sender.reached for sender in self._senders.values()]
        watermark, tick = (
            min([one.watermark for one in reached]),
            min([one.tick for one in reached]),
        )
        # What was late only for its sender still takes its place in the order, if time waits.
        passed = max(
            self._frontier.watermark, *(one.watermark for one in self._started_at.values())
        )
        for held in self._held:
            if held.batch.after_tick >= tick and held.batch.epoch == watermark[0]:
                at = bisect_left(held.items, passed[1], key=self._time_of)
                if at < len(held.items):
                    watermark = min(watermark, (watermark[0], self._time_of(held.items[at])))
        self._frontier = Frontier(
            max(self._frontier.watermark, watermark), max(self._frontier.tick, tick)
        )

    def _sort_out_what_is_due(self) -> None:
        (epoch, time), tick = self._frontier
        produced = []
        for held in sorted(self._held, key=attrgetter("rank")):
            batch, items = held.batch, held.items
            if batch.epoch < epoch:
                due = len(items)
            elif batch.epoch == epoch and batch.after_tick < tick:
                due = bisect_left(items, time, key=self._time_of)
            else:
                due = 0
            if not due:
                continue
            ready = self._ready[batch.epoch]
            for partition, item in zip(held.partitions[:due], items, strict=False):
                ready[partition].append(item)
            held.partitions, held.items = held.partitions[due:], items[due:]
            produced.append(batch.produced_at)
        if produced:
            self._held = [held for held in self._held if held.items]
            self._produced_at = min(filter(None, produced), default=None)
