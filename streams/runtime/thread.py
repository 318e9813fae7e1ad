"""The loop that keeps a worker's stages moving, through rebalances and Redis outages."""

import gc
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Final

from streams.broker.protocol import Broker, Fetch
from streams.disorder import DisorderSummary, summarise
from streams.problems import ProblemPoster
from streams.runtime.report import Observer, Report, Vitals
from streams.runtime.scheduler import Scheduler
from streams.runtime.stage import Environment
from streams.runtime.topology import Topology
from streams.settings import StreamSettings
from streams.store.commit import Fenced
from streams.store.connection import REDIS_ERRORS, Client, address_of, connect
from streams.store.keys import StageId
from streams.store.progress import ProgressTable

_BUSY_TICK: Final = 0.04
_IDLE_TICK: Final = 0.25
_RETRY_SECONDS: Final = 0.5
_BROKER_SILENCE_SECONDS: Final = 10.0
_MOST_TROUBLES_LOGGED: Final = 5

logger = logging.getLogger(__name__)


class StreamThread:
    """`run` blocks, in a thread of its own; the other methods may be called from any thread.

    Every fault has the same cure: forget what is in memory and start again from Redis.
    """

    def __init__(
        self,
        topology: Topology,
        settings: StreamSettings,
        broker: Broker,
        observer: Observer,
        check_state: Callable[[Client], object],
    ) -> None:
        """`check_state` raises if what Redis holds must not be worked on."""
        self._topology, self._check_state = topology, check_state
        self.vitals = Vitals(waiting_since=time.monotonic())
        self._settings, self._broker, self._observer = settings, broker, observer
        self._worker = f"{socket.gethostname()}:{os.getpid()}"
        self._poster = ProblemPoster(settings, self._worker)
        self._logged: list[str] = []
        self._summarise_at = 0.0
        self._assigned: list[StageId] | None = None
        self._wake = threading.Event()
        self._stopping = threading.Event()

    def assign(self, stages: list[StageId] | None) -> None:
        """Set this worker's share of the stages; None while the group rebalances."""
        self._assigned = stages
        self._wake.set()

    def deliver(self, batch: Fetch) -> None:
        batch.buffer.inbox.append(batch)
        self._wake.set()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            assigned = self._assigned
            if assigned is None or not self._broker.still_member():
                problem = self._broker.outage() or "waiting to join the consumer group"
                self._pause(problem, 0.05 if assigned is None else 1)
                continue
            try:
                self._work(assigned)
                self._observer.restarted("rebalance")
            except Fenced as error:
                logger.warning("Refused as stale (%s); loading the state again", error)
                self._observer.restarted("fenced")
                self._pause("its partitions were taken over", _RETRY_SECONDS)
            except REDIS_ERRORS as error:
                problem = f"Redis at {address_of(self._settings.redis)} failed: {error}"
                if problem != self.vitals.problem:
                    logger.warning("%s; trying again until it works", problem)
                self._observer.restarted("redis")
                self._pause(problem, _RETRY_SECONDS)

    def _work(self, assigned: list[StageId]) -> None:
        gc.collect()  # Cycles hold the stages that were dropped, with their whole cache.
        client = connect(self._settings.redis, reconnect=False)
        try:
            self._check_state(client)
            environment = Environment(self._topology, self._settings, client)
            stages = assigned + self._vanished(client, assigned)
            scheduler = Scheduler(environment, self._worker, stages, self._broker, self._cycled)
            logger.info("Working on %d partitions", len(assigned))
            linger = max(_BUSY_TICK, self._settings.linger())
            progressed, release_at = False, 0.0
            while self._assigned is assigned and not self._stopping.is_set():
                if self._broker.inputs_changed():  # New partitions must be enrolled.
                    return
                self._wake.clear()
                started = time.monotonic()
                if started < release_at:
                    progressed |= scheduler.tick(gathering=True)
                else:
                    progressed |= scheduler.tick()
                    settled = not progressed and scheduler.is_settled()
                    self._broker.hurry(not settled)
                    self._take_vitals(scheduler, progressed, started)
                    progressed, release_at = False, started + linger
                    if settled:
                        self._wake.wait(_IDLE_TICK)
                        release_at = 0.0
                        continue
                wake_at = release_at if scheduler.is_alone() else started + _BUSY_TICK
                time.sleep(max(0.0, min(release_at, wake_at) - time.monotonic()))
        finally:
            self._broker.follow([])
            client.close()

    def _cycled(self, report: Report) -> None:
        """Any commit is a sign of life. With a backlog, a round of all the stages can take long."""
        if self.vitals.stalled_seconds():
            self.vitals = replace(self.vitals, waiting_since=None, taken_at=time.monotonic())
        self._observer.cycled(report)

    def _vanished(self, client: Client, assigned: list[StageId]) -> list[StageId]:
        """A topic made again with fewer partitions leaves sources that the group gives to nobody.
        They still have counts, and batches to settle: they go with the topic's first partition.
        """
        inputs = set(self._broker.inputs())
        return [
            stage
            for stage in ProgressTable(
                client, self._settings.namespace, [self._topology.source]
            ).read()
            if (stage.topic, stage.partition) not in inputs
            and stage not in assigned
            and stage._replace(partition=0) in assigned
        ]

    def _take_vitals(self, scheduler: Scheduler, progressed: bool, now: float) -> None:
        answers = [
            stage.buffer.end_offset.answered_at
            for stage in scheduler.stages
            if stage.buffer.end_offset
        ]
        heard = not scheduler.stages or now - max(answers, default=0) < _BROKER_SILENCE_SECONDS
        waiting = not heard or any(stage.has_work() for stage in scheduler.stages)
        problem = max((source.problem for source in scheduler.sources), default="")
        if problem and problem != self.vitals.problem:
            logger.warning("Paused: %s", problem)
        self.vitals = Vitals(
            ready=heard and not problem,
            problem=problem if heard else "Kafka is not answering",
            waiting_since=(self.vitals.waiting_since or now)
            if waiting and not progressed
            else None,
            outage_at=self._outage_at(),
            stages=len(scheduler.stages),
            lag=scheduler.lag(),
            lag_seconds=scheduler.lag_seconds(),
            cached_bytes=scheduler.cached_bytes,
            disorder=self._disorder(scheduler, now),
        )
        troubles = self._broker.troubles() if heard else []
        problems = [*filter(None, [self.vitals.problem]), *troubles]
        if self._poster.update(problems, now) and troubles and troubles != self._logged:
            logger.warning("Held back: %s", "; ".join(troubles[:_MOST_TROUBLES_LOGGED]))
            self._logged = troubles

    def _outage_at(self) -> float:
        return time.monotonic() if self._broker.outage() else self.vitals.outage_at

    def _disorder(self, scheduler: Scheduler, now: float) -> dict[str, DisorderSummary]:
        if now < self._summarise_at:
            return self.vitals.disorder
        self._summarise_at = now + 1
        return summarise((source.id.topic, source.state.disorder) for source in scheduler.sources)

    def _pause(self, problem: str, seconds: float) -> None:
        since = self.vitals.waiting_since or time.monotonic()
        self.vitals = Vitals(
            problem=problem, waiting_since=since, outage_at=self._outage_at(), lag=self.vitals.lag
        )
        self._poster.update([problem], time.monotonic())
        self._stopping.wait(seconds)
