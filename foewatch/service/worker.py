"""Running one worker until it is told to stop, or cannot go on."""

import asyncio
import gc
import logging
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, Final

import faust
from aiokafka.errors import KafkaError

from agents.app import add_agents, create_app
from agents.metrics import Metrics
from agents.state.manifest import check_manifest, find_manifest, require_current
from agents.state.reader import StateReader
from agents.topology import TOPOLOGY
from foewatch.admin.namespaces.opening import claim_namespace, open_namespace
from foewatch.service.web import Site, check_exposure, serve
from foewatch.settings import Settings
from streams.broker.connection import KafkaConnection
from streams.broker.known_clusters import is_in_outage, remember_cluster
from streams.broker.refusals import Unreachable, consumer_refusal
from streams.errors import Failure
from streams.runtime.thread import StreamThread
from streams.store.connection import Client, configuration_warnings, connect, explained

_SECONDS_TO_STOP: Final = 3.0
"""For each step of stopping. Nothing is lost by cutting one short."""

logger = logging.getLogger(__name__)


def run_worker(settings: Settings) -> None:
    """Returns after SIGTERM or SIGINT. Faust's threads may linger, so end the process after it."""
    check_exposure(settings)
    settings.decoder()  # Fails now, if it is going to.
    with explained(settings.redis):
        client = connect(settings.redis)
        for warning in configuration_warnings(client):
            logger.warning(warning)
        if in_outage := is_in_outage(client, settings) and _can_serve(client, settings):
            logger.warning("Kafka at %s does not answer. Serving until it does", settings.kafka)
            settings = claim_namespace(client, settings).settings
        else:
            settings = _open(client, settings)
        reader = StateReader(client, settings.namespace)
    # The stream thread waits for the interpreter after every Redis reply: keep others' turns short.
    sys.setswitchinterval(0.001)
    gc.freeze()  # The modules hold no garbage, and need not be walked again.
    gc.set_threshold(50_000)  # Or each cycle would end with a walk of all the events that wait.
    # Not asyncio.run, which would wait for Faust's tasks.
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    try:
        loop.run_until_complete(_work(settings, reader, in_outage))
    except KafkaError as error:
        raise consumer_refusal(error, settings) from None


def _can_serve(client: Client, settings: Settings) -> bool:
    """Whether the state can be read as it is. Settings that do not fit it are refused."""
    check_manifest(client, settings.namespace, settings.manifest())
    manifest = find_manifest(client, settings.namespace)[1]
    return manifest is not None and manifest.is_current()


def _open(client: Client, settings: Settings) -> Settings:
    with explained(settings.redis):
        settings = open_namespace(client, settings)
    remember_cluster(client, settings)
    return settings


async def _work(settings: Settings, reader: StateReader, in_outage: bool) -> None:
    told_to_stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, told_to_stop.set)
    app, consumer = create_app(settings)
    broker = KafkaConnection(settings, consumer)
    metrics = Metrics(settings.input_topics)
    stream_thread = StreamThread(
        TOPOLOGY, settings, broker, metrics, partial(require_current, settings.namespace)
    )
    add_agents(app, settings, stream_thread)

    async def consume() -> None:
        while in_outage:
            await broker.outlast_outage()
            with suppress(Unreachable):
                await _in_thread("opening", partial(_open, reader.client, settings))
                break
        await _consume(app, broker)

    async with serve(Site(settings, reader, metrics, lambda: stream_thread.vitals, broker.send)):
        processing = _in_thread("stream", stream_thread.run)
        consuming = asyncio.create_task(consume())
        ends: list[asyncio.Future[Any]] = [
            processing,
            consuming,
            asyncio.create_task(told_to_stop.wait()),
        ]
        done, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        stream_thread.stop()
        consuming.cancel()
        await asyncio.wait([processing], timeout=_SECONDS_TO_STOP)
        # Leaving the group hands the partitions over at once, not after the session timeout.
        closing = [asyncio.create_task(app.stop()), asyncio.create_task(broker.producer.stop())]
        await asyncio.wait(closing, timeout=_SECONDS_TO_STOP)
    for ended in done:
        ended.result()
    logger.info("Stopped")


async def _consume(app: faust.App, broker: KafkaConnection) -> None:
    await broker.producer.start()
    starting = asyncio.create_task(app.start())
    while not (app.crashed or app.should_stop):
        await asyncio.sleep(0.5)
        broker.check()
        if starting.done():
            starting.result()
    raise Failure(f"the Kafka consumer stopped: {app.crash_reason!r}. Start the worker again.")


def _in_thread(name: str, job: Callable[[], object]) -> asyncio.Future[None]:
    """A daemon thread, so that a hung Redis call cannot keep the process alive."""
    outcome: Future[None] = Future()
    outcome.set_running_or_notify_cancel()  # Or it could be cancelled under the thread.

    def run() -> None:
        try:
            job()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return asyncio.wrap_future(outcome)
