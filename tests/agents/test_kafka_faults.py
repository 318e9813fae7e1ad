"""What Apache Kafka does to a worker and the embedded broker does not, through a proxy."""

import asyncio
import re
import time
from itertools import pairwise

import msgspec
import orjson
import pytest
from kafka import KafkaAdminClient, KafkaProducer, errors
from kafka.protocol.consumer import FetchRequest, OffsetCommitRequest
from kafka.protocol.metadata import MetadataRequest

from agents.topology import TOPOLOGY
from foewatch.admin.status import take_status, wait_until_applied
from streams.broker.clients import kafka_client
from streams.broker.offsets import read_offsets
from streams.runtime.batches import Envelope
from tests.support import kafka_faults
from tests.support.producing import create_topics, produce, produce_events
from tests.support.random_logs import in_parts, random_log
from tests.support.stack import eventually


def status_of(stack):
    return take_status(stack.client(), stack.settings)


def last_words(worker):
    assert worker.popen.wait(30) == 1
    assert "Traceback" not in worker.log.read_text()
    return worker.log.read_text().splitlines()[-1]


def test_rebalances_that_end_within_milliseconds_crash_nothing(make_proxied, proxy):
    stack, events = make_proxied(), random_log(31, size=600)
    rebalances = kafka_faults.InstantRebalances()
    with proxy.intercept(*rebalances.rules):
        worker = stack.start_worker()
        for part in in_parts(events, 3):
            stack.publish(part)
            stack.wait_applied()  # An idle worker's fetch waits long enough to span a rebalance.
            rebalances.due += 1
            eventually(lambda: worker.check() or rebalances.done == rebalances.due)
        stack.assert_equals_replay(events)


def replace_topic(stack, name, partitions):
    with kafka_client(KafkaAdminClient, stack.settings) as admin:
        admin.delete_topics([name])
        admin.create_topics({name: {"num_partitions": partitions, "replication_factor": 1}})


def test_a_topic_made_again_while_workers_are_away_is_read_from_its_start(make_proxied):
    stack, (old, *new) = make_proxied(), in_parts(random_log(38, size=600), 3)
    place = stack.settings.input_topics[0], 0
    produce_events(stack, place, old)
    worker = stack.start_worker()
    stack.wait_applied()
    worker.kill()
    replace_topic(stack, place[0], partitions=2)
    produce_events(stack, place, new[0] + new[1])  # So that the old offset exists in it too.

    status = status_of(stack)
    assert status["lag"] == len(new[0] + new[1])
    assert f"{place[0]} has been replaced" in status["problems"][-1]
    assert re.search("deleted and made again.*--accept-data-loss", last_words(stack.start_worker()))
    stack.start_worker(accept_data_loss=True)
    stack.assert_equals_replay(old + new[0] + new[1])


def test_a_topic_made_again_with_fewer_partitions_stops_a_worker_and_stalls_none(make_proxied):
    stack, (old, new) = make_proxied(), in_parts(random_log(39, size=400), 2)
    topic = stack.settings.input_topics[0]
    produce_events(stack, (topic, 1), old)
    worker = stack.start_worker()
    stack.wait_applied()
    replace_topic(stack, topic, partitions=1)
    assert "--accept-data-loss" in last_words(worker)
    produce_events(stack, (topic, 0), new)
    stack.start_worker(accept_data_loss=True)
    stack.assert_equals_replay(old + new)


def test_a_deleted_topic_stops_the_worker_and_is_not_made_again_by_accident(make_proxied, proxy):
    stack, may_create = make_proxied(), set()

    def note(reply, request):
        if request.topics:
            may_create.add(request.allow_auto_topic_creation)

    with proxy.intercept(kafka_faults.on_reply(MetadataRequest, note)):
        stack.wait_ready(worker := stack.start_worker())
        with kafka_client(KafkaAdminClient, stack.settings) as admin:
            admin.delete_topics([topic := stack.settings.input_topics[0]])
        assert f"{topic} has been deleted" in last_words(worker)
    assert may_create == {False}


def test_events_on_a_partition_that_was_just_added_are_in_order(make_proxied, proxy):
    stack, (before, added, after) = make_proxied(), in_parts(random_log(40, size=600), 3)
    topic = stack.settings.input_topics[0]
    counts = {topic: 1}

    async def slow_for_workers(request, forward):
        await asyncio.sleep(2.5 * (request.header.client_id == "foewatch"))
        return await forward(request)

    with proxy.intercept(*kafka_faults.fewer_partitions(counts)):
        produce_events(stack, (topic, 0), before)
        stack.start_worker()
        stack.wait_applied()
        with proxy.intercept((MetadataRequest, slow_for_workers)):
            counts[topic] = 2
            producer = KafkaProducer(
                bootstrap_servers=stack.settings.kafka, enable_idempotence=False
            )
            for event in added + after:
                producer.send(topic, orjson.dumps(event), partition=int(event in added))
            producer.close()
            eventually(lambda: stack.counts().received >= len(before + after))
    stack.assert_equals_replay(before + added + after)


def test_events_that_producers_held_during_a_failover_are_not_late(make_proxied, proxy):
    stack = make_proxied()
    failing, other = ((stack.settings.input_topics[0], number) for number in (0, 1))
    before, held, after = in_parts(random_log(32, size=600), 3)
    stack.publish(before)
    stack.start_worker()
    stack.wait_applied()
    with proxy.intercept(*kafka_faults.no_leader([failing])):
        produce_events(stack, other, after)
        eventually(lambda: "partition 0 has no leader" in str(status_of(stack)["problems"]))
        assert f"No leader answers for {failing[0]} partition 0" in status_of(stack)["problems"][-1]
        assert not wait_until_applied(stack.client(), stack.settings, 0.2)
    time.sleep(1.5)  # The producer's backoff.
    produce_events(stack, failing, held)
    stack.assert_equals_replay(before + held + after)


def test_a_new_leaders_trailing_high_watermark_is_not_data_loss(make_proxied, proxy):
    stack, (before, after) = make_proxied(), in_parts(random_log(33, size=400), 2)
    place = stack.settings.input_topics[0], 0
    produce_events(stack, place, before)
    worker = stack.start_worker()
    stack.wait_applied()
    with proxy.intercept(*kafka_faults.trailing_high_watermark(place, end=10)):
        stack.wait_until_said(worker, f"ends at offset 10, before the {len(before)} already read")
        produce_events(stack, place, after)
        assert stack.counts().received == len(before)
    stack.assert_equals_replay(before + after)


def test_a_deposed_leader_that_calls_an_offset_out_of_range_is_not_data_loss(make_proxied, proxy):
    stack, events = make_proxied(), random_log(41, size=200)
    place = stack.settings.input_topics[0], 0
    stack.wait_ready(worker := stack.start_worker())
    with proxy.intercept(*kafka_faults.deposed_leader(place)):
        stack.wait_until_said(worker, f"{place[0]} partition 0 does not answer")
        produce_events(stack, place, events)
        assert stack.counts().received == 0
    stack.assert_equals_replay(events)


def test_events_behind_an_open_transaction_are_backlog_and_not_late(make_proxied, proxy):
    stack, (hidden, after) = make_proxied(), in_parts(random_log(34, size=400), 2)
    blocked, other = ((stack.settings.input_topics[0], number) for number in (0, 1))
    produce_events(stack, blocked, hidden)
    produce_events(stack, other, after)
    with proxy.intercept(*kafka_faults.open_transaction(blocked, start=0)):
        stack.start_worker()
        eventually(lambda: (counts := stack.counts()) and counts.received == len(after))
        time.sleep(2)
        assert not wait_until_applied(stack.client(), stack.settings, 0.2)
        status = status_of(stack)
    assert (status["applied"], status["lag"]) == (0, len(hidden))
    assert f"open transaction at offset 0 of {blocked[0]} partition 0" in status["problems"][-1]
    assert status["slowest_partition"].startswith(f"{blocked[0]} partition 0")
    stack.assert_equals_replay(hidden + after)


def test_records_deleted_unread_stop_the_worker_until_that_is_accepted(make_proxied, proxy):
    stack, (read, deleted, kept) = make_proxied(), in_parts(random_log(35, size=600), 3)
    place = stack.settings.input_topics[0], 0
    produce_events(stack, place, read)
    worker = stack.start_worker()
    stack.wait_applied()
    with proxy.intercept(*kafka_faults.out_of_range(place, before=len(read + deleted))):
        assert f"at offset {len(read)}: events expired" in last_words(worker)
        assert "expired unread" in status_of(stack)["problems"][-1]
        # Only now: a fetch that was waiting before the fault began would have brought them.
        for part in (deleted, kept):
            produce_events(stack, place, part)
        stack.start_worker(accept_data_loss=True)
        stack.assert_equals_replay(read + kept)


@pytest.mark.parametrize(
    ("error", "named"),
    [
        (errors.GroupAuthorizationFailedError, "not authorized for the consumer group test-"),
        (errors.InvalidSessionTimeoutError, "session timeout of 3 s. Set --session-timeout"),
        (errors.InconsistentGroupProtocolError, "Choose another --namespace"),
    ],
    ids=["group ACL", "session timeout", "foreign group"],
)
def test_a_refused_join_stops_the_worker_and_names_the_cause(make_proxied, proxy, error, named):
    with proxy.intercept(*kafka_faults.refuse_joins(error)):
        assert named in last_words(make_proxied().start_worker())


def test_a_missing_read_acl_stops_the_worker_and_names_the_topic(make_proxied, proxy):
    stack = make_proxied()
    topic = stack.settings.input_topics[1]
    with proxy.intercept(*kafka_faults.deny("Read", topic)):
        assert f"{topic}. Add an ACL that allows Read" in last_words(stack.start_worker())


def test_a_missing_write_acl_stops_the_worker_and_names_the_topic(make_proxied, proxy):
    stack = make_proxied()
    topic = stack.settings.rejected_topic
    produce_events(stack, (stack.settings.input_topics[0], 0), [{"type": "sneeze"}])
    with proxy.intercept(*kafka_faults.deny("Write", topic)):
        assert f"{topic}. Add an ACL that allows Write" in last_words(stack.start_worker())


def test_a_scale_down_leaves_the_group_no_lag_on_internal_topics(make_proxied, proxy):
    stack, committed = make_proxied(), {}
    internal = [*TOPOLOGY.internal_topics(stack.settings.namespace).values()]

    def note(reply, request):
        for topic in request.topics:
            for one in topic.partitions:
                committed[topic.name, one.partition_index] = one.committed_offset

    def has_no_lag():
        spans = read_offsets(stack.settings, internal).spans
        return all(committed.get(place, 0) == span.stop for place, span in spans.items())

    # What another worker had sent. One that holds every partition needs none of it.
    create_topics(stack.settings)
    leftover = msgspec.msgpack.encode(Envelope([], []))
    produce(stack, [(topic, leftover, None, n) for topic in internal for n in (0, 1, 0, 1)])
    with proxy.intercept(kafka_faults.on_reply(OffsetCommitRequest, note)):
        stack.start_worker()
        eventually(has_no_lag)


def test_a_message_limit_far_below_the_default_blocks_nothing(make_proxied, proxy):
    stack, events = make_proxied(rule="paper", stop_at=0.5), random_log(37, size=4000, users=150)
    stack.publish(events)
    with proxy.intercept(*kafka_faults.message_limit(2_000)):
        worker = stack.start_worker()
        stack.assert_equals_replay(events)
    assert f"{stack.settings.verdicts_topic} refused" in worker.log.read_text()


def test_a_partition_that_has_just_brought_records_is_in_the_next_fetch(make_proxied, proxy):
    stack, fetches = make_proxied(), []

    def note(reply, request):
        asked = {(t.topic, p.partition) for t in request.topics for p in t.partitions}
        answers = [(t.topic, p) for t in reply.responses for p in t.partitions]
        if any(topic not in stack.settings.input_topics for topic, _ in asked):  # The worker's.
            fetches.append(
                (asked, {(topic, p.partition_index) for topic, p in answers if p.records})
            )

    stack.wait_ready(stack.start_worker())
    with proxy.intercept(kafka_faults.on_reply(FetchRequest, note)):
        for part in in_parts(random_log(5, size=60), 3):
            stack.publish(part)
            stack.wait_applied()
    assert any(brought & asked for (_, brought), (asked, _) in pairwise(fetches))
