"""What one stage sends to the partitions of a later role, and when each item is due there."""

from typing import Final, Generic, NamedTuple, TypeVar

from msgspec import Raw, Struct

from streams.store.checkpoint import Position

Item = TypeVar("Item")


class Routed(Generic[Item]):
    """Items for one role, in order of time, each beside its partition."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.items: list[Item] = []
        self.partitions: list[int] = []

    def append(self, partition: int, item: Item) -> None:
        self.partitions.append(partition)
        self.items.append(item)


class Frontier(NamedTuple):
    """How far a stage has got. It alone says which items the stage has applied.

    An item is applied once the watermark has passed it. An item that was already behind its
    sender's watermark also waits for a later tick, as time may have passed it long ago.
    """

    watermark: Position
    tick: int

    def has_passed(self, epoch: int, time: int, after_tick: int) -> bool:
        """
        >>> frontier = Frontier((0, 10), tick=3)
        >>> [frontier.has_passed(0, *item) for item in [(9, -1), (10, -1), (9, 2), (9, 3)]]
        [True, False, True, False]
        """
        if epoch != self.watermark[0]:
            return epoch < self.watermark[0]
        return time < self.watermark[1] and after_tick < self.tick


ON_TIME: Final = -1


class Batch(Struct, Generic[Item], array_like=True, gc=False):
    """All that a stage sends one role in one cycle, unless that is too much for a message."""

    sender: str
    term: str
    number: int
    epoch: int
    after_tick: int
    """ON_TIME, or for late items their sender's tick."""
    produced_at: float | None
    partitions: list[int]
    items: list[Item]


class Envelope(Struct, array_like=True):
    """The value of a message on an internal topic: from one worker to another."""

    partitions: list[int]
    """Those of the receiving worker. The batches are cut down to their items."""
    batches: list[Raw]
