"""Which partition an id belongs to, and what its Redis keys are called."""

from collections.abc import Callable
from typing import Final, NamedTuple

from xxhash import xxh3_64_intdigest

EVERY_PARTITION: Final = -1


def partition_of(name: str, partitions: int) -> int:
    """Part of the state format: stored records are found by it."""
    return xxh3_64_intdigest(name.encode()) % partitions


def partitioner(partitions: int) -> Callable[[str], int]:
    """`partition_of` for the steps, which ask several times for each event."""
    return lambda name: xxh3_64_intdigest(name.encode()) % partitions


class StageId(NamedTuple):
    """One partition of one step of the pipeline."""

    role: str
    partition: int
    topic: str = ""
    """The input topic, for a source."""

    def __str__(self) -> str:
        """
        >>> str(StageId("counter", 3)), str(StageId("reader", 0, "orders"))
        ('counter:3', 'reader:orders:0')
        """
        return ":".join(filter(None, (self.role, self.topic, str(self.partition))))

    @classmethod
    def parse(cls, name: str) -> "StageId":
        role, *topic, partition = name.split(":")
        return cls(role, int(partition), *topic)


def stage_key(namespace: str, stage: StageId | str, name: str) -> str:
    """A stage's keys share a hash tag, so one script may write them all on a cluster.

    Only the first braces in a key count, so a user's id may safely follow.
    """
    return f"{{{namespace}:{stage}}}:{name}"


def shared_key(namespace: str, name: str) -> str:
    return f"{{{namespace}}}:{name}"
