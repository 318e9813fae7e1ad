"""What the agents share: running one step of detection over one partition's records."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any, ClassVar, Generic

from msgspec import msgpack

from agents.deliveries import Deliveries, Delivery, due_after
from agents.rejection import DetectionFailed, split_rejected
from agents.settings import AgentSettings
from agents.state.checkpoint import AgentCheckpoint
from agents.state.tables import TOMBSTONES, platform_key, read_platform
from agents.sweep import sweep
from detection.events import Event
from detection.signals.signal import StepName
from detection.steps.step import Step
from detection.table import Record
from detection.tombstones import Tombstones
from streams.broker.protocol import Outgoing
from streams.broker.rejects import reject_message
from streams.runtime.batches import Item
from streams.runtime.merge import Release
from streams.runtime.receiver import Receiver
from streams.runtime.report import Report
from streams.runtime.stage import View
from streams.store.checkpoint import Position
from streams.store.commit import Writes
from streams.store.connection import REDIS_ERRORS
from streams.store.keys import partition_of
from streams.store.records import RecordStore, TableSpec
from streams.store.table import StoredTable


class Agent(Receiver[Item], Generic[Item]):
    settings: AgentSettings
    state: AgentCheckpoint
    detection: Step[Any]
    names_others: ClassVar[bool] = False
    """Whether its records name users who are not their key, so that an erasure needs a sweep."""

    def start(self, view: View) -> None:
        super().start(view)
        self.rules = self.settings.rules()
        self.platform = read_platform(self.client, self.settings.namespace, self.id)
        self.tombstones = Tombstones(self.table(TOMBSTONES), self.state.newest_tombstone)
        self.detection = self.create_step()
        self.detection.erased = {user: time for user, (_, time) in self.state.erasures.items()}
        self._sweeping: Iterator[None] | None = None

    @abstractmethod
    def create_step(self) -> Step[Any]: ...

    @abstractmethod
    def process(self, release: Release[Item], writes: Writes, report: Report) -> None:
        """Apply a batch that is not empty."""

    def owns(self, key: str) -> bool:
        return partition_of(key, self.settings.partitions) == self.id.partition

    def table(self, spec: TableSpec[Record]) -> StoredTable[Record]:
        table = StoredTable(RecordStore(self.client, self.settings.namespace, spec, self.id))
        self.tables += (table,)
        return table

    def apply(self, release: Release[Item], view: View, writes: Writes, report: Report) -> bool:
        self.detection.horizon = view.applied()[1]
        # Before any event, while the cache and Redis still agree.
        changed = self.work_in_background(view, writes)
        if release.items:
            self.process(release, writes, report)
            self.state.newest_tombstone = self.tombstones.newest
            for user, time in self.detection.erased.items():
                if user not in self.state.erasures or self.state.erasures[user][1] != time:
                    self.state.erasures[user] = release.since[0], time
        return changed

    def work_in_background(self, view: View, writes: Writes) -> bool:
        """Take one small step of freeing space. Returns whether the checkpoint changed."""
        if not self.has_turn:
            return False
        if self._sweeping is None:
            applied, retention = view.applied(), self.rules.retention
            pending = self.state.erasures if self.names_others else {}
            erasures = {user: at for user, at in pending.items() if at < applied}
            due = retention is not None and applied[1] > self.state.swept_at + retention // 10
            if not (due or erasures):
                return False
            self.begin_sweep(writes)
            self._sweeping = self._whole_sweep(erasures, applied[1])
        if next(self._sweeping, True):
            self._sweeping = None
        return self._sweeping is None

    def begin_sweep(self, writes: Writes) -> None:
        """Free whatever else has expired."""

    def has_work(self) -> bool:
        return super().has_work() or self._sweeping is not None

    def progress(self) -> dict[str, Any]:
        return super().progress() | {"erasing": min(self.state.erasures.values(), default=None)}

    def each(self, items: Iterable[Item], take: Callable[[Item], None]) -> None:
        for item in items:
            try:
                take(item)
            except REDIS_ERRORS:
                raise
            except Exception as error:
                event: Any = getattr(item, "event", item)
                raise DetectionFailed(self.id, event, error) from error

    def accepted(self, events: list[Event], writes: Writes, report: Report) -> list[Event]:
        """Those that `--reject-events` names go to the rejected topic instead."""
        if not self.settings.reject_events:
            return events
        events, rejects = split_rejected(events, self.settings.reject_events)
        for message, error in rejects:
            reject = Outgoing(self.settings.rejected_topic, reject_message(message, error))
            self.outbox.add_outputs([reject], writes)
            report.counts.count_rejected(error.code)
        return events

    def deliveries_to(self, step: StepName) -> Deliveries:
        return Deliveries(step, self.settings.partitions)

    def pass_on(self, deliveries: Deliveries, release: Release[Item], writes: Writes) -> None:
        self.send(deliveries, release.since[0], release.produced_at, writes)

    def store_platform(self, writes: Writes) -> None:
        key = platform_key(self.settings.namespace, self.id)
        writes.add("HSET", key, ("state", msgpack.encode(self.platform)))

    def _whole_sweep(self, erasures: dict[str, Position], horizon: int) -> Iterator[None]:
        yield from sweep(self.detection, {user: time for user, (_, time) in erasures.items()})
        self.state.swept_at = horizon
        for user, position in erasures.items():
            if self.state.erasures[user] == position:  # Unless erased again meanwhile.
                del self.state.erasures[user], self.detection.erased[user]


class LaterAgent(Agent[Delivery]):
    """An agent after the products agent."""

    item = Delivery

    @staticmethod
    def time_of(delivery: Delivery) -> int:
        return due_after(delivery.event)

    def in_order(
        self, deliveries: list[Delivery], writes: Writes, report: Report
    ) -> list[Delivery]:
        """The sort is stable, so an event comes before what later agents say about it."""
        deliveries = sorted(deliveries, key=attrgetter("event"))
        events = [delivery.event for delivery in deliveries if delivery.own]
        self.detection.prefetch(events)
        if self.settings.reject_events:
            kept = set(self.accepted([one.event for one in deliveries], writes, report))
            return [delivery for delivery in deliveries if delivery.event in kept]
        return deliveries
