"""Getting batches to one role's stages: by hand within a worker, and through Kafka to others.

A cycle takes one message from each worker to each other, however many partitions they hold.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Generic

import msgspec
from msgspec.structs import replace

from streams.broker.protocol import Outgoing
from streams.broker.topics import MOST_BYTES_SENT
from streams.runtime.batches import Batch, Envelope, Frontier, Item
from streams.runtime.merge import Merge
from streams.runtime.outbox import read_batches
from streams.runtime.stage import Environment, View
from streams.store.keys import EVERY_PARTITION

_encode = msgspec.msgpack.Encoder().encode
_decode_envelope = msgspec.msgpack.Decoder(Envelope).decode
logger = logging.getLogger(__name__)


class Exchange(Generic[Item]):
    def __init__(
        self, role: str, environment: Environment, frontiers: Mapping[int, Frontier]
    ) -> None:
        """`frontiers` has those of the role's stages that this worker holds, if any."""
        topology, namespace = environment.topology, environment.settings.namespace
        self._role, self._term, self._ours = role, environment.term, set(frontiers)
        self._topic = topology.internal_topics(namespace)[role]
        self._places = topology.senders(role)
        stages: Any = topology.roles[role].create
        self._decode = msgspec.msgpack.Decoder(Batch[stages.item]).decode
        read = partial(read_batches, environment.client, namespace)
        self.merge: Merge[Item] = Merge(
            frontiers,
            self._places,
            stages.time_of,
            lambda sender: [*map(self._decode, read(sender, self._places[sender.role]))],
        )
        self._has_warned = False

    def take_message(self, value: bytes | None) -> None:
        try:
            envelope = _decode_envelope(value or b"")
            # If the sender took another assignment for ours, its outbox has the rest.
            if self._ours.issubset(envelope.partitions):
                for batch in envelope.batches:
                    self.merge.add(self._decode(batch))
        except msgspec.DecodeError:
            if not self._has_warned:
                logger.warning("Ignoring messages on %s that are in another format", self._topic)
            self._has_warned = True

    def receive(self, view: View) -> bool:
        """Returns whether the senders' common frontier has moved."""
        return self.merge.advance(
            [one for role in self._places for one in view.of(role).items()], view.now
        )

    def send(self, batches: Sequence[Batch[Item]], view: View) -> Iterator[Outgoing]:
        """Hands this worker's stages their share, and gives the messages for the others."""
        for batch in batches if self._ours else ():
            self.merge.add(batch)
        workers: dict[str, list[int]] = defaultdict(list)
        for stage, progress in view.of(self._role).items():
            if progress.term not in ("", self._term):
                workers[progress.term].append(stage.partition)
        for partitions in workers.values():
            wanted = {EVERY_PARTITION, *partitions}
            for some in _within_a_message(_encode(_share(batch, wanted)) for batch in batches):
                yield Outgoing(
                    self._topic, _encode(Envelope(partitions, some)), None, min(partitions)
                )


def _share(batch: Batch[Item], wanted: set[int]) -> Batch[Item]:
    """Even an empty one is sent, as its number is waited for."""
    items = [item for to, item in zip(batch.partitions, batch.items, strict=True) if to in wanted]
    return replace(batch, partitions=[to for to in batch.partitions if to in wanted], items=items)


def _within_a_message(blobs: Iterable[bytes]) -> Iterator[list[msgspec.Raw]]:
    """One that is too large alone is left for its receiver to read from the outbox."""
    group: list[msgspec.Raw] = []
    size = 0
    for blob in blobs:
        if size + len(blob) > MOST_BYTES_SENT and group:
            yield group
            group, size = [], 0
        if len(blob) <= MOST_BYTES_SENT:
            group.append(msgspec.Raw(blob))
            size += len(blob)
    if group:
        yield group
