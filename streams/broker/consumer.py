"""Every use of Faust's internals.

Stock Faust hands agents one record at a time, which caps them near 7,000 a second, and commits
past a record whose agent raised. This consumer hands over whole fetches.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Final, cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from streams.broker.direct import DirectClient, direct_client
from streams.broker.fetching import BatchFetcher
from streams.broker.membership import Assignor, Membership
from streams.broker.metadata import read_metadata
from streams.broker.offsets import ask_leaders
from streams.broker.protocol import Fetch, PartitionBuffer
from streams.broker.refusals import Unreachable, consumer_refusal
from streams.broker.security import bootstrap_servers, security_options
from streams.broker.topic_watch import TopicWatch
from streams.settings import StreamSettings

FAUST_LOGGER: Final = logging.getLogger("faust.foewatch")
"""Keeps the chatter of Faust's base classes at Faust's level."""

_SECONDS_BETWEEN_MIRRORS: Final = 5.0
_SECONDS_BETWEEN_FULL_LOOKS: Final = 2.0


class BatchThread(driver.AIOKafkaConsumerThread):
    """Runs beside the agents, so that heartbeats go on while they work."""

    logger = FAUST_LOGGER
    _consumer: Any
    watch: TopicWatch
    fetcher: BatchFetcher
    membership: Membership
    failure: BaseException | None = None
    """Why the worker must stop."""
    _jobs: tuple[asyncio.Task[None], ...] = ()

    def _create_worker_consumer(self, transport: Any) -> Any:
        settings: StreamSettings = transport.settings
        self._settings = settings
        session_ms = int(settings.session_timeout * 1000)
        return AIOKafkaConsumer(
            bootstrap_servers=bootstrap_servers(settings),
            client_id="foewatch",
            group_id=settings.namespace,
            partition_assignment_strategy=[Assignor(self.watch)],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
            request_timeout_ms=session_ms + 10_000,
            metadata_max_age_ms=30_000,
            **security_options(settings),
        )

    async def on_start(self) -> None:
        await super().on_start()
        self.fetcher = BatchFetcher(self._consumer, self.watch, self._settings.linger())
        self.membership = Membership(self._consumer, self.watch)
        jobs = self._mirror_offsets, self._check_group, self._watch_topics
        self._jobs = tuple(asyncio.create_task(self._until_failure(job)) for job in jobs)

    async def on_thread_stop(self) -> None:
        for task in self._jobs:
            task.cancel()
        await super().on_thread_stop()

    async def fetch(self) -> list[Fetch]:
        """Wait up to about a second for records."""
        deadline = time.monotonic() + 1
        try:
            while self.consumer.flow_active and time.monotonic() < deadline:
                if batches := await self.fetcher.fetch():
                    return batches
        except KafkaError as error:
            self.failure = self.failure or consumer_refusal(error, self._settings)
            await asyncio.sleep(1)
        return []

    async def _until_failure(self, job: Callable[[], Awaitable[None]]) -> None:
        try:
            await job()
        except KafkaError as error:
            self.failure = self.failure or consumer_refusal(error, self._settings)
        except Exception as error:
            self.failure = self.failure or error

    async def _check_group(self) -> None:
        """Outside the group nothing fetches, so a refusal to let us join would never be seen."""
        while True:
            await asyncio.sleep(0.5)
            self.membership.check_group()

    async def _watch_topics(self) -> None:
        full_look_at = 0.0
        async with direct_client(self._settings) as client:
            while True:
                names = set(self._settings.input_topics)
                if is_full := time.monotonic() >= full_look_at:
                    full_look_at = time.monotonic() + _SECONDS_BETWEEN_FULL_LOOKS
                    names |= {*self._consumer.subscription(), *self._settings.output_topics()}
                if is_full or self.fetcher.busy:
                    try:
                        await self._look(client, names)
                        self.watch.unreachable = ""
                    except Unreachable as error:
                        self.watch.unreachable = str(error)
                await asyncio.sleep(self.watch.interval)

    async def _look(self, client: DirectClient, names: set[str]) -> None:
        asked_at, buffers = time.monotonic(), self.fetcher.buffers
        ends = {buffer: buffer.end_offset.end for buffer in buffers.values() if buffer.end_offset}
        metadata = await read_metadata(client, self._settings, names)
        self.watch.update(names, metadata, asked_at)
        if self.watch.asked_at == asked_at:
            self.watch.confirm(ends)
            self.watch.answer_for_vanished(buffers)
            self.membership.refresh_if_stale()
            await self.watch.replicas.look(client, metadata, asked_at, buffers)

    async def _mirror_offsets(self) -> None:
        """Tell the group how far the stages have got, for lag tools. Nothing reads it back."""
        mirrored: dict[TopicPartition, int] = {}
        async with direct_client(self._settings) as client:
            while True:
                await asyncio.sleep(_SECONDS_BETWEEN_MIRRORS)
                with suppress(KafkaError, Unreachable):
                    if (offsets := await self._offsets_done(client)) and offsets != mirrored:
                        await self._consumer.commit(offsets)
                        mirrored = offsets

    async def _offsets_done(self, client: DirectClient) -> dict[TopicPartition, int]:
        done = self.fetcher.offsets_done(self._settings.input_topics)
        offsets = {place: offset for place, offset in done.items() if offset is not None}
        if unread := done.keys() - offsets.keys():
            metadata = await read_metadata(client, self._settings, {one.topic for one in unread})
            spans = (await ask_leaders(client, self._settings, metadata, unread)).spans
            offsets |= {TopicPartition(*place): span.stop for place, span in spans.items()}
        return offsets


class BatchConsumer(driver.Consumer):
    logger = FAUST_LOGGER
    _thread: BatchThread

    def _new_consumer_thread(self) -> BatchThread:
        thread = BatchThread(self, loop=self.loop, beacon=self.beacon)
        thread.watch = TopicWatch(cast(BatchTransport, self.transport).settings)
        return thread

    def follow(self, buffers: list[PartitionBuffer]) -> None:
        self._thread.fetcher.buffers = {
            TopicPartition(buffer.topic, buffer.partition): buffer for buffer in buffers
        }

    def hurry(self, busy: bool) -> None:
        self._thread.fetcher.busy = busy

    @property
    def watch(self) -> TopicWatch:
        return self._thread.watch

    def troubles(self) -> list[str]:
        return self.watch.troubles(self._thread.fetcher.buffers)

    def failure(self) -> BaseException | None:
        return self._thread.failure

    def still_member(self) -> bool:
        membership, loop = self._thread.membership, self._thread.thread_loop
        with suppress(TimeoutError):
            return asyncio.run_coroutine_threadsafe(membership.still_member(), loop).result(2)
        return False

    async def perform_seek(self) -> None:
        """The buffers say where to read, not the group's offsets."""

    async def verify_all_partitions_active(self) -> None:
        """Faust's stall check reads its own commits. /healthz does that job."""

    async def _drain_messages(self, fetcher: Any) -> None:
        thread = self._thread
        try:
            while not (self.should_stop or fetcher.should_stop):
                await self.can_resume_flow.wait()
                fetching = asyncio.run_coroutine_threadsafe(thread.fetch(), thread.thread_loop)
                for batch in await asyncio.wrap_future(fetching):
                    if self.flow_active:  # Otherwise a rebalance is about to replace the buffer.
                        await self.callback(self._as_message(batch))
        except asyncio.CancelledError:
            if not fetcher.should_stop:  # Faust would take a stop in a rebalance for a crash.
                raise

    def _as_message(self, batch: Fetch) -> ConsumerMessage:
        place = TP(batch.buffer.topic, batch.buffer.partition)
        value: Any = batch
        generation = self.app.consumer_generation_id
        return ConsumerMessage(
            *place, batch.start, 0.0, 0, None, None, value, None, tp=place, generation_id=generation
        )


class BatchSchema(faust.Schema[None, Fetch]):
    """Leaves decoding to the stages: Faust would skip a message that it cannot decode."""

    def loads_key(self, app: Any, message: Any, **options: Any) -> Any:
        return None

    def loads_value(self, app: Any, message: Any, **options: Any) -> Any:
        return message.value


class BatchTransport(driver.Transport):
    Consumer = BatchConsumer
    settings: StreamSettings
