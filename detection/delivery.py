"""What passes between steps, and to which partitions it goes."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from detection.events import Event
from detection.notes import Copied, InCampaign, Note, Opined, Original, StepName, Volume
from detection.signals.registry import SIGNALS
from detection.topology import ROUTES, TOPOLOGY

if TYPE_CHECKING:
    AnyNote = Any
else:
    AnyNote = reduce(
        or_,
        [note for one in SIGNALS for note in one.sends],
        Opined | Copied | InCampaign | Original | Volume,
    )


class Delivery(Struct, array_like=True, gc=False):
    """What one event means for one partition. Part of the state format.

    A step takes deliveries in the order of their events, then of `turn`, then of their senders.
    """

    event: Event
    notes: list[AnyNote] = []
    own: bool = True
    """Whether the event itself is to be applied here. If not, it only dates the notes."""
    praisers: bytes = b""
    """Who had praised the product to its buyer: a list, packed until its round needs it."""
    serial: int = 0
    """Set instead where the buyer's neighbours are to be looked up, as of this product event."""
    turn: int = 0
    """Orders what comes of one event's values, which may lie in any partitions."""
    text: str = ""
    """What is to be kept of the event's own."""
    is_edit: bool = False
    """Whether it only revises an opinion that has been counted."""


Sink = Callable[[int, Delivery], object]
"""Takes a partition of one step, and a delivery for it."""


class Router:
    """A step's way out. The transport says what a key's partition is, and where deliveries go."""

    def __init__(
        self,
        sender: StepName,
        sinks: Mapping[StepName, Sink],
        partition_of: Callable[[str], int],
        everywhere: int,
    ) -> None:
        self._sinks = _Sinks(sender, sinks)
        self._followers = [step for step, node in TOPOLOGY.items() if node.follows == sender]
        self._partition_of, self._everywhere = partition_of, everywhere

    def forward(self, event: Event) -> None:
        """Pass an event on along its route, once to each partition."""
        route = ROUTES[event.kind]
        for step in self._followers:
            if step in route:
                keys = route[step](event)
                for one in {*map(self._partition_of, keys)} if keys else (self._everywhere,):
                    self._sinks[step](one, Delivery(event))

    def send(self, event: Event, notes: list[Note], turn: int = 0) -> None:
        if len(notes) == 1 and (step := notes[0].step) != "values":  # As for most events.
            partition = self._partition_of(notes[0].key(event))
            self._sinks[step](partition, Delivery(event, notes, False, b"", 0, turn))
            return
        deliveries: dict[tuple[StepName, int, int], Delivery] = {}
        values = 0
        for note in notes:
            is_value = note.step == "values"
            values += is_value
            place = note.step, self._partition_of(note.key(event)), values if is_value else turn
            if place in deliveries:
                deliveries[place].notes.append(note)
            else:
                deliveries[place] = Delivery(event, [note], False, b"", 0, place[2])
        for (step, partition, _), delivery in deliveries.items():
            self._sinks[step](partition, delivery)

    def send_with(self, step: StepName, key: str, own: Delivery, notes: Iterable[Note]) -> None:
        """Notes for the same partition travel in the event's own delivery."""
        event, partition_of, others = own.event, self._partition_of, []
        partition = partition_of(key)
        for note in notes:
            to = note.key(event)
            if note.step == step and (to == key or partition_of(to) == partition):
                own.notes.append(note)
            else:
                others.append(note)
        self._sinks[step](partition, own)
        if others:
            self.send(event, others)


class _Sinks(dict[StepName, Sink]):
    """Those of the steps to which one may send."""

    def __init__(self, sender: StepName, sinks: Mapping[StepName, Sink]) -> None:
        super().__init__({step: sinks[step] for step in TOPOLOGY[sender].sends_to})
        self._sender = sender

    def __missing__(self, step: StepName) -> Sink:
        raise ValueError(f"the {self._sender} step cannot send to the {step} step")
