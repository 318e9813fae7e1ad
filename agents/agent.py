"""The Kafka transport: one step of detection, over one partition's records in Redis."""

from abc import abstractmethod
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, ClassVar, Generic, cast

from msgspec import json, msgpack

from agents.faults import log_fault
from agents.findings import Findings
from agents.rejection import DetectionFailed, split_rejected
from agents.settings import AgentSettings
from agents.state.checkpoint import AgentCheckpoint
from agents.state.tables import SPECS, platform_key, read_platform
from detection.delivery import Delivery, Router
from detection.events import FOLLOW, FRIEND, Event
from detection.faults import Faults
from detection.notes import StepName
from detection.schema import TableKind
from detection.steps import STEPS
from detection.steps.host import Host
from detection.steps.step import Output
from detection.table import Record
from detection.topology import TOPOLOGY
from detection.verdicts import Verdict
from streams.broker.protocol import Outgoing
from streams.broker.rejects import reject_message
from streams.runtime.batches import Item, Routed
from streams.runtime.merge import Release
from streams.runtime.receiver import Receiver
from streams.runtime.report import Report
from streams.runtime.stage import View
from streams.store.checkpoint import Position
from streams.store.commit import Writes
from streams.store.connection import REDIS_ERRORS
from streams.store.keys import EVERY_PARTITION, partitioner
from streams.store.records import RecordStore
from streams.store.table import StoredTable, WrittenTable


def due_after(event: Event) -> int:
    """New links come first among the events of an instant, and their order does not matter. So
    they need not wait for the instant to end, which in a bulk load takes millions of them.
    """
    return event.time - (event.kind in (FRIEND, FOLLOW))


class Agent(Receiver[Item], Host, Generic[Item]):
    settings: AgentSettings
    state: AgentCheckpoint
    topic: ClassVar[str]
    """Follows the namespace in the name of its internal topic."""
    names_others: ClassVar[bool] = False
    """Whether its records name users who are not their key, so that an erasure needs a sweep."""
    is_by_product: ClassVar[bool] = False

    def start(self, view: View) -> None:
        super().start(view)
        name = cast(StepName, self.id.role)
        self.rules, self.faults = self.settings.rules(), Faults(log_fault, REDIS_ERRORS)
        self.platform = read_platform(self.client, self.settings.namespace, self.id)
        self._routed = {to: Routed[Delivery](to) for to in TOPOLOGY[name].sends_to}
        self._partition_of = partitioner(self.settings.partitions)
        sinks = {to: routed.append for to, routed in self._routed.items()}
        self.router = Router(name, sinks, self._partition_of, EVERY_PARTITION)
        self._tables: dict[TableKind[Any], StoredTable[Any]] = {}
        self._records = self.table(STEPS[name].keeps)
        self.prepare()
        self.detection = step = STEPS[name](self)
        step.tombstones.newest, step.totals = self.state.newest_tombstone, self.state.totals
        step.erased = {user: time for user, (_, time) in self.state.erasures.items()}
        self._sweeping: Iterator[None] | None = None

    def prepare(self) -> None:
        """Set up whatever else it keeps, before the step is made."""

    @abstractmethod
    def deliveries(self, release: Release[Item], writes: Writes, report: Report) -> list[Delivery]:
        """Those of a batch that are to be applied, in order."""

    def prefetch(self, deliveries: list[Delivery]) -> None:
        """Load whatever else these will need."""

    def take(self, delivery: Delivery) -> object:
        return self.detection.take(delivery)

    def put_away(self, product: str) -> None:
        """The batch has nothing more for this product."""
        self._records.put_away(product)

    def finish_batch(self, findings: Findings, writes: Writes) -> None:
        """Bring up to date whatever else it keeps."""

    def owns(self, key: str) -> bool:
        return self._partition_of(key) == self.id.partition

    def table(self, kind: TableKind[Record]) -> StoredTable[Record]:
        if kind not in self._tables:
            store = RecordStore(self.client, self.settings.namespace, SPECS[kind], self.id)
            self._tables[kind] = (WrittenTable if store.spec.write_only else StoredTable)(store)
            self.tables = tuple(self._tables.values())
        return self._tables[kind]

    def apply(self, release: Release[Item], view: View, writes: Writes, report: Report) -> bool:
        self.detection.horizon = view.applied()[1]
        # Before any event, while the cache and Redis still agree.
        changed = self.work_in_background(view, writes)
        if release.items:
            self._take_all(self.deliveries(release, writes, report))
            self._pass_on(release, writes, report)
            self.state.newest_tombstone = self.detection.tombstones.newest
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

    def announce(self, decisions: list[tuple[bytes, bytes]], writes: Writes) -> None:
        topic = self.settings.decided_topic()
        self.outbox.add_outputs([Outgoing(topic, value, key) for value, key in decisions], writes)

    def store_platform(self, writes: Writes) -> None:
        key = platform_key(self.settings.namespace, self.id)
        writes.add("HSET", key, ("state", msgpack.encode(self.platform)))

    def _take_all(self, deliveries: list[Delivery]) -> None:
        self.detection.prefetch(deliveries)
        self.prefetch(deliveries)
        last = {one.event.subject: one for one in deliveries} if self.is_by_product else {}
        for delivery in deliveries:
            try:
                self.take(delivery)
            except REDIS_ERRORS:
                raise
            except Exception as error:
                raise DetectionFailed(self.id, delivery.event, error) from error
            if last and last[product := delivery.event.subject] is delivery:
                self.put_away(product)

    def _pass_on(self, release: Release[Item], writes: Writes, report: Report) -> None:
        for routed in self._routed.values():
            self.send(routed, release.since[0], release.produced_at, writes)
            routed.items, routed.partitions = [], []
        step = self.detection
        report.details = findings = Findings(step.activity.take(), step.outputs.copy())
        step.outputs.clear()
        self.state.activity.add(findings.activity)
        self.finish_batch(findings, writes)
        self.outbox.add_outputs([*map(self._message, findings.outputs)], writes)
        report.counts.signal_faults, self.faults.counts = self.faults.counts, {}
        if not self._routed:
            report.produced_at = release.produced_at

    def _message(self, output: Output) -> Outgoing:
        if isinstance(output, Verdict):
            return Outgoing(self.settings.verdicts_topic, json.encode(output), output.user.encode())
        return Outgoing(self.settings.campaigns_topic, json.encode(output), output.product.encode())

    def _whole_sweep(self, erasures: dict[str, Position], horizon: int) -> Iterator[None]:
        yield from self.detection.sweep({user: time for user, (_, time) in erasures.items()})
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

    def deliveries(
        self, release: Release[Delivery], writes: Writes, report: Report
    ) -> list[Delivery]:
        """The sorts are stable, so an event comes before what later agents say about it."""
        deliveries = sorted(sorted(release.items, key=attrgetter("turn")), key=attrgetter("event"))
        if self.settings.reject_events:
            kept = set(self.accepted([one.event for one in deliveries], writes, report))
            return [delivery for delivery in deliveries if delivery.event in kept]
        return deliveries
