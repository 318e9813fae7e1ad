"""Writing to chosen partitions, as a platform's own producers would."""

import asyncio

import orjson
from aiokafka import AIOKafkaProducer
from kafka import KafkaProducer

from agents.topology import TOPOLOGY
from streams.broker.clients import kafka_client
from streams.broker.topics import ensure_topics


def create_topics(settings):
    """All that a worker would."""
    return ensure_topics(settings, TOPOLOGY.internal_topics(settings.namespace).values())


def produce(stack, messages, **options):
    """Messages are (topic, value, key, partition)."""
    ensure_topics(stack.settings)
    options |= {"enable_idempotence": False, "max_in_flight_requests_per_connection": 1}
    with kafka_client(KafkaProducer, stack.settings, **options) as producer:
        futures = [producer.send(t, value, key, partition=p) for t, value, key, p in messages]
        producer.flush(timeout=60)
        for future in futures:
            future.get(timeout=60)


def produce_events(stack, place, events):
    topic, partition = place
    produce(stack, [(topic, orjson.dumps(event), None, partition) for event in events])


def produce_with_gaps(stack, place, parts):
    """As compaction leaves them. Only the embedded broker takes such a batch from a client."""

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=stack.settings.kafka) as producer:
            for part in parts:
                batch = producer.create_batch()
                for event in part:
                    batch._relative_offset += 2
                    assert batch.append(key=None, value=orjson.dumps(event), timestamp=None)
                await (await producer.send_batch(batch, place[0], partition=place[1]))

    asyncio.run(send())
