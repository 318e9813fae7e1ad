"""What one agent sends another, and to which partitions."""

from collections.abc import Iterable

from msgspec import Struct

from detection.events import FOLLOW, FRIEND, Event
from detection.routes import ROUTES
from detection.signals.registry import AnyNote
from detection.signals.signal import StepName, UserNote
from streams.runtime.batches import EVERY_PARTITION, Routed
from streams.store.keys import partition_of


class Delivery(Struct, array_like=True, gc=False):
    """What one event means for one partition."""

    event: Event
    notes: list[AnyNote] = []
    own: bool = True
    """Whether the event itself is to be applied here. If not, it only dates the notes."""
    praisers: bytes = b""
    """Who had praised the product to its buyer: a list, packed until its round needs it."""
    serial: int = 0
    """Set instead where the product has too many: look up the buyer's neighbours as of this."""


def due_after(event: Event) -> int:
    """New links come first among the events of an instant, and their order does not matter. So
    they need not wait for the instant to end, which in a bulk load takes millions of them.
    """
    return event.time - (event.kind in (FRIEND, FOLLOW))


def partitions_for(step: str, event: Event, partitions: int) -> Iterable[int]:
    if (keys_of := ROUTES[event.kind].get(step)) is None:
        return ()
    if (keys := keys_of(event)) is None:
        return (EVERY_PARTITION,)
    return {partition_of(key, partitions) for key in keys}


class Deliveries(Routed[Delivery]):
    def __init__(self, step: StepName, partitions: int) -> None:
        super().__init__(step)
        self._count = partitions

    def add(self, key: str, delivery: Delivery) -> None:
        self.partitions.append(partition_of(key, self._count))
        self.items.append(delivery)

    def route(self, event: Event) -> None:
        for partition in partitions_for(self.role, event, self._count):
            self.append(partition, Delivery(event))

    def add_notes(self, event: Event, notes: Iterable[UserNote]) -> None:
        """Each goes to its user's partition, after the event's own delivery if that goes there."""
        by_partition: dict[int, list[UserNote]] = {}
        for note in notes:
            if (partition := partition_of(note.user, self._count)) in by_partition:
                by_partition[partition].append(note)
            else:
                by_partition[partition] = some = [note]
                self.append(partition, Delivery(event, some, False))
