"""What happens to topics. These need `Scenario.with_spare_partitions`.

An input topic is lost only once it has been read, or the loss would be real.
"""

from kafka import KafkaAdminClient

from agents.topology import TOPOLOGY
from streams.broker.clients import kafka_client
from streams.broker.offsets import read_offsets
from tests.support import kafka_faults
from tests.support.producing import produce_events
from tests.support.scenario import MOST_INPUT_PARTITIONS


def add_a_partition(scenario):
    counts = scenario.input_partitions
    topic = min(counts, key=counts.get)
    assert counts[topic] < MOST_INPUT_PARTITIONS
    with scenario.feeder.paused():  # Its producer then writes to the new partition at once.
        counts[topic] += 1


def replace_a_topic(scenario):
    topic = scenario.rng.choice(scenario.stack.settings.input_topics)

    def replace():
        _delete(scenario, topic)
        scenario.input_partitions[topic] = scenario.rng.randint(1, 4)
        scenario.create_inputs([topic])

    with scenario.feeder.paused():
        scenario.stack.wait_applied()
        scenario.until_logged("--accept-data-loss", replace)
        scenario.kill_all()
    _accept_the_loss(scenario)


def delete_an_internal_topic(scenario):
    """Under the stream, with batches in it."""
    topics = TOPOLOGY.internal_topics(scenario.stack.settings.namespace).values()
    topic = scenario.rng.choice(sorted(topics))
    scenario.until_logged(f"{topic} has been deleted", lambda: _delete(scenario, topic))
    scenario.kill_all()
    scenario.scale_to(1)


def replace_the_cluster(scenario):
    with scenario.feeder.paused():
        scenario.stack.wait_applied()
        scenario.outputs.consume()
        scenario.kill_all()
        scenario.broker.kill()  # It keeps nothing.
        scenario.start_broker()
        scenario.create_inputs(scenario.stack.settings.input_topics)
    _assert_refuses(scenario)
    _accept_the_loss(scenario)


def expire_unread_records(scenario):
    """They are no part of the stream, and would change the results if they were applied."""
    stack, feeder = scenario.stack, scenario.feeder
    topic = scenario.rng.choice(stack.settings.input_topics)
    with feeder.paused():
        stack.wait_applied()
        scenario.kill_all()
        review = {"type": "review", "time": feeder.published[-1]["time"], "product": "expired"}
        produce_events(stack, (topic, 0), [review | {"user": "u1", "rating": 5}] * 5)
        end = read_offsets(stack.settings, [topic]).spans[topic, 0].stop
    with scenario.proxy.intercept(*kafka_faults.out_of_range((topic, 0), before=end)):
        _assert_refuses(scenario)
        _accept_the_loss(scenario)


def _delete(scenario, topic):
    with kafka_client(KafkaAdminClient, scenario.stack.settings) as admin:
        admin.delete_topics([topic])


def _assert_refuses(scenario):
    worker = scenario.stack.start_worker()
    assert worker.popen.wait(120) == 1
    assert "--accept-data-loss" in worker.log.read_text()


def _accept_the_loss(scenario):
    accepting = scenario.stack.start_worker(accept_data_loss=True)
    scenario.wait_progress()
    scenario.terminate(accepting)
    scenario.scale_to(1)
