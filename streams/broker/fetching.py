"""Fetching, through aiokafka's internals.

It reads from the offsets that are in Redis, hands over whole fetches, and reports what the broker
says of each partition's end.
"""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any, Final

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from streams.broker.protocol import EndOffset, Fetch, PartitionBuffer
from streams.broker.topic_watch import Buffers, TopicWatch

_BUSY_WAIT_MS: Final = 40
_IDLE_WAIT_MS: Final = 500
_SECONDS_BETWEEN_FETCHES: Final = 0.05
_SECONDS_PER_PARTITION: Final = 0.001
"""A request costs CPU for each partition in it, so a worker with very many asks less often."""
_RECORDS_PER_FETCH: Final = 5_000


class BatchFetcher:
    """Belongs to the consumer's event loop; other threads only set `buffers` and `busy`."""

    def __init__(self, consumer: Any, watch: TopicWatch, linger: float) -> None:
        """Input waits for `linger` anyway, so two fetches in that time are enough."""
        self._least_pace = max(_SECONDS_BETWEEN_FETCHES, linger / 2)
        self.buffers: Buffers = {}
        self.busy = True
        self._consumer, self._watch = consumer, watch
        fetcher = consumer._fetcher
        fetcher._prefetch_backoff = 0  # A partition that must wait must not delay the others.
        self._request, fetcher._proc_fetch_request = (
            fetcher._proc_fetch_request,
            self._paced_request,
        )
        self._assign = consumer._subscription.assign_from_subscribed
        consumer._subscription.assign_from_subscribed = self._assign_paused

    async def fetch(self) -> list[Fetch]:
        """Wait briefly for records."""
        wait_ms = _BUSY_WAIT_MS if self.busy else _IDLE_WAIT_MS
        self._consumer._fetcher._fetch_max_wait_ms = wait_ms
        await self._find_starts()
        assignment, wanted = self._assignment(), self._position()
        records: dict[TopicPartition, list[Any]] = {}
        try:
            records = await self._records(wanted, max(wait_ms / 2000, self._pace() / 3))
        except OffsetOutOfRangeError as error:
            for place, offset in error.args[0].items():
                self._watch.health[place].out_of_range(time.monotonic())
                if place in wanted and offset < (await self._earliest([place])).get(place, 0):
                    wanted[place].gone = (
                        f"the broker no longer has {wanted[place]} at offset {offset}: events"
                        " expired unread"
                    )
        if assignment is not self._assignment():  # A rebalance fits within the wait.
            return []
        batches = []
        for place, buffer in wanted.items():
            start, end = buffer.fetch_from or 0, assignment.state_value(place).position
            # An empty batch gives a stage its first offset, or carries it over a gap.
            if end > start or (buffer.taken is None and not buffer.inbox):
                batches.append(Fetch(buffer, start, end, records.get(place, [])))
                buffer.fetch_from = end
        return batches

    def offsets_done(self, input_topics: Collection[str]) -> dict[TopicPartition, int | None]:
        """How far each assigned partition needs no reading. None is all of it: of an internal topic
        a worker reads one partition, and what the others hold is in the senders' outboxes.
        """
        assignment, buffers = self._assignment(), self.buffers
        done: dict[TopicPartition, int | None] = {}
        for place in assignment.tps if assignment else ():
            is_input = place.topic in input_topics
            if (buffer := buffers.get(place)) is None:
                if not is_input:
                    done[place] = None
            elif (offset := buffer.committed if is_input else buffer.taken) is not None:
                done[place] = offset
        return done

    def _pace(self) -> float:
        pace = _SECONDS_PER_PARTITION * len(self.buffers)
        return min(max(self._least_pace, pace), _IDLE_WAIT_MS / 1000)

    def _assignment(self) -> Any:
        subscriptions = self._consumer._subscription
        if subscriptions.reassignment_in_progress:
            return None
        return subscriptions.subscription.assignment

    def _assign_paused(self, places: Any) -> None:
        """Given a moment, aiokafka would fetch from the group's offset, or fail for lack of one."""
        self._assign(places)
        assignment = self._consumer._subscription.subscription.assignment
        for place in assignment.tps:
            assignment.state_value(place).seek(0)
            assignment.state_value(place).pause()

    async def _find_starts(self) -> None:
        buffers, leader_of = self.buffers, self._consumer._client.cluster.leader_for_partition
        unplaced = [
            place
            for place, buffer in buffers.items()
            if buffer.fetch_from is None
            and leader_of(place) not in (None, -1)
            and self._watch.may_read(place, buffer)
        ]
        for place, offset in (await self._earliest(unplaced)).items():
            self._watch.health[place].forget_offset()
            self._watch.identify(buffers[place])
            buffers[place].fetch_from = offset

    async def _earliest(self, places: list[TopicPartition]) -> dict[TopicPartition, int]:
        """Not for long, as the other partitions are waiting."""
        with suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(5):
                return await self._consumer.beginning_offsets(places) if places else {}
        return {}

    def _position(self) -> dict[TopicPartition, PartitionBuffer]:
        """Move every partition to where its buffer is, and return the buffers that take records."""
        consumer, buffers, assignment = self._consumer, self.buffers, self._assignment()
        wanted = {}
        for place in assignment.tps if assignment else ():
            state, buffer = assignment.state_value(place), buffers.get(place)
            if buffer is None or buffer.fetch_from is None or buffer.gone:
                if not state.paused:
                    consumer.pause(place)
                continue
            if state.position != buffer.fetch_from or state.paused:
                consumer.seek(place, buffer.fetch_from)
                consumer.resume(place)
            if self._watch.may_read(place, buffer) and buffer.has_room():
                wanted[place] = buffer
        return wanted

    async def _records(self, wanted: Buffers, timeout: float) -> Any:
        consumer = self._consumer
        with consumer._subscription.fetch_context():
            if wanted:  # To aiokafka no partitions means all of them.
                return await consumer._fetcher.fetched_records(wanted, timeout, _RECORDS_PER_FETCH)
            await asyncio.sleep(timeout)
            return {}

    async def _paced_request(self, assignment: Any, node: int, request: Any) -> bool:
        """Unpaced, a steady trickle would be fetched a record or two at a time.

        The pause follows the answer. aiokafka makes its next request as soon as this returns, and
        leaves out any partition whose records have not been taken by then.
        """
        asked_at, fetcher = time.monotonic(), self._consumer._fetcher
        if await self._timed_request(assignment, node, request, asked_at):
            for waiter in fetcher._fetch_waiters:
                fetcher._notify(waiter)
        with suppress(asyncio.CancelledError):  # As aiokafka does; its `close` counts on that.
            await asyncio.sleep(asked_at + self._pace() - time.monotonic())
        return False

    async def _timed_request(
        self, assignment: Any, node: int, request: Any, asked_at: float
    ) -> Any:
        asked = []
        for topic, partitions in request.topics:
            for number, offset, _ in partitions:
                state = assignment.state_value(place := TopicPartition(topic, number))
                state.timestamp = None  # Set again only by an answer without an error.
                self._watch.health[place].asking(asked_at)
                asked.append((place, self.buffers.get(place), offset, state))
        has_records = await self._request(assignment, node, request)
        now = time.monotonic()
        for place, buffer, offset, state in asked:
            if buffer and assignment.active and offset == state.position == buffer.fetch_from:
                self._note_answer(place, buffer, state, asked_at, now)
            else:
                self._watch.health[place].abandoned(now)
        return has_records

    def _note_answer(
        self,
        place: TopicPartition,
        buffer: PartitionBuffer,
        state: Any,
        asked_at: float,
        now: float,
    ) -> None:
        health, offset, end = self._watch.health[place], state.position, state.highwater
        if state.timestamp is None:
            health.failed(now)
        else:
            stable = end if state.lso is None or state.lso < 0 else state.lso
            health.answered(asked_at, now, offset, stable, end)
            if offset <= end:
                # What an open transaction or a dead follower hides is backlog too.
                complete_at = self._watch.complete_at(place, asked_at)
                buffer.end_offset = EndOffset(complete_at, now, max(end, health.log_end))
                if buffer.topic_id is None:
                    self._watch.identify(buffer)
                return
        if health.has_lost_offset(now, has_id=bool(buffer.topic_id and buffer.topic_id.topic)):
            buffer.gone = (
                f"the broker no longer has {buffer} at offset {offset}: the partition was cut"
                " short, as by an unclean leader election, or the topic was replaced"
            )
