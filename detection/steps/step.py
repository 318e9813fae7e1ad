"""What the steps share: handing notes to signals, and forgetting."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, ClassVar, Generic

from detection.delivery import Delivery
from detection.events import NEVER, Event
from detection.notes import Note, StepName
from detection.paper.activity import Activity
from detection.platform import DailyTotals
from detection.rows import CampaignChange
from detection.schema import TOMBSTONES, TableKind
from detection.signals.signal import Context, Handler, Part
from detection.steps.host import Host
from detection.table import Record
from detection.tombstones import ERASED, Tombstones
from detection.verdicts import Verdict

Output = Verdict | CampaignChange


class Step(Generic[Record]):
    """Expiry and erasure take effect on reading, by event time alone. `sweep` only frees the
    space, so results do not depend on when it runs.
    """

    name: ClassVar[StepName]
    keeps: ClassVar[TableKind[Any]]

    def __init__(self, host: Host) -> None:
        self.host, self.rules = host, host.rules
        self.records = host.table(self.keeps)
        self.tombstones = Tombstones(host.table(TOMBSTONES))
        self.erased: dict[str, int] = {}
        """When each user was erased, until a sweep has removed the id from others' records."""
        self.horizon = NEVER
        """Every event before this time has been through all the steps."""
        self.outputs: list[Output] = []
        self.totals: DailyTotals = {}
        self.activity = Activity()
        """Those three are for the transport to take."""
        self.signals = host.signals()
        self._forgetful = [
            signal.name
            for signal in self.signals
            if signal.keeps.get(self.name, Part).forget is not Part.forget
        ]
        self._handlers: dict[type[Note], list[tuple[str, Handler]]] = defaultdict(list)
        for signal in self.signals:
            for kind, handler in signal.handlers().items():
                self._handlers[kind].append((signal.name, handler))

    def take(self, delivery: Delivery) -> bool:
        """Apply a delivery. Returns false for a straggler that a newer event has overtaken."""
        raise NotImplementedError

    def prefetch(self, deliveries: Sequence[Delivery]) -> None:
        """Say which records these will need, so that they load together. They are in order."""
        newest, events = self.tombstones.newest, (one.event for one in deliveries)
        stragglers = takewhile(lambda event: event.time <= newest, events)
        self.tombstones.prefetch((ERASED, event.user) for event in stragglers)

    def sweep(self, erased: Mapping[str, int]) -> Iterator[None]:
        """Remove what has expired or been erased. Yields after each page of records.

        An index from users to the records that name them would spare the walk, but cost a write
        for every event.
        """
        table = self.records

        def forget(record: Record) -> None:
            self._forget(record, erased, self.expired(self.horizon))

        for page in table.pages(forget if self._forgetful else None):
            paged = []
            for key, record in page:
                if type(members := getattr(record, "members", {})) is dict:
                    self._cut_down(key, self.trim(key, list(members.items()), erased))
                else:
                    paged.append(key)
            yield
            for key in paged:
                for some in table.member_pages(key):
                    self._cut_down(key, self.trim(key, some, erased))
                    yield

    def trim(
        self, key: str, members: Iterable[tuple[str, Any]], erased: Mapping[str, int]
    ) -> Mapping[str, Any]:
        """What these members of a record can be cut down to: something smaller, or None."""
        return {}

    def expired(self, now: int) -> int:
        """Whatever happened up to the time returned is past the retention."""
        return NEVER if self.rules.retention is None else now - self.rules.retention

    def _hand_over(self, record: Record, delivery: Delivery) -> Context[Record]:
        """Give the notes to the signals that take them, and send on what comes of that."""
        event = delivery.event
        context = Context(event, record, event.time < self.horizon)
        for note in delivery.notes:
            for name, handler in self._handlers[type(note)]:
                try:
                    handler(getattr(record, name, None), note, context)
                except Exception as error:
                    self.host.faults.contain(name, error, event)
        if context.notes:
            self.host.router.send(event, context.notes, delivery.turn)
        if context.alerts:
            self.outputs += context.alerts
        return context

    def _open(self, key: str) -> Record:
        """A record that may name other users, without those whom no sweep has removed yet."""
        record = self.records[key]
        if self.erased:
            self._forget(record, self.erased, NEVER)
        return record  # type: ignore[no-any-return]

    def _erase(self, event: Event) -> None:
        self.tombstones.add(event.time, ERASED, event.user)
        self.erased[event.user] = max(event.time, self.erased.get(event.user, NEVER))

    def _was_erased(self, event: Event) -> bool:
        """Whether the event is a straggler from before its user's erasure."""
        tombstones = self.tombstones
        return event.time <= tombstones.newest and tombstones.covers(event.time, ERASED, event.user)

    def _forget(self, record: Record, erased: Mapping[str, int], expired: int) -> None:
        """A failure here is not contained: an erased user must not stay behind in silence."""
        for name in self._forgetful:
            getattr(record, name).forget(erased, expired)

    def _cut_down(self, key: str, changes: Mapping[str, Any]) -> None:
        for name, member in changes.items():
            if member is None:
                del self.records[key].members[name]
            else:
                self.records[key].members[name] = member
