"""While Kafka is away, workers stay up and answer from Redis."""

from contextlib import contextmanager

import orjson

from foewatch.lab.embedded.process import HOST, free_port
from foewatch.lab.embedded.services import worker_url
from tests.support import kafka_faults
from tests.support.random_logs import in_parts, random_log
from tests.support.stack import eventually, http_get


@contextmanager
def outage(proxy):
    proxy.cut()
    try:
        yield
    finally:
        proxy.mend()


def stays_healthy_through_a_stall(url, seconds):
    def has_stalled():
        code, body = http_get(url + "healthz")
        assert code == 200, body
        return orjson.loads(body)["stalled_seconds"] > seconds

    eventually(has_stalled)


def test_workers_serve_through_an_outage_even_if_they_start_in_it(make_proxied, proxy):
    stack = make_proxied(stall_after=4)
    before, after = in_parts(random_log(45, size=400, erasures=False), 2)
    stack.publish(before)
    old = stack.start_worker()
    stack.wait_applied()
    served = http_get(worker_url(old) + "v1/recommenders/u1")
    assert served[0] == 200
    with outage(proxy):
        new, stopped = stack.start_worker(), stack.start_worker()
        misdirected = stack.start_worker(kafka=f"{HOST}:{free_port()}")
        mistaken = stack.start_worker(rule="paper")
        for url in map(worker_url, (new, old)):
            stays_healthy_through_a_stall(url, seconds=5)
            assert http_get(url + "v1/recommenders/u1") == served
            assert http_get(url + "readyz")[0] == 503
        stack.wait_until_said(new, "cannot use Kafka")
        stopped.popen.terminate()
        assert [one.popen.wait(60) for one in (stopped, misdirected, mistaken)] == [0, 1, 1]
        assert "Check --kafka" in misdirected.log.read_text()
        assert "--rule was evidence" in mistaken.log.read_text()
    for worker in (old, new):
        stack.wait_ready(worker)
    stack.publish(after)
    stack.assert_equals_replay(before + after)


def test_a_refusal_met_only_after_the_outage_still_stops_the_worker(make_proxied, proxy):
    stack = make_proxied()
    worker_url(first := stack.start_worker())
    first.kill()
    with proxy.intercept(*kafka_faults.deny("Describe", stack.settings.input_topics[0])):
        with outage(proxy):
            worker_url(worker := stack.start_worker())
        assert worker.popen.wait(60) == 1
    assert "Add an ACL that allows Read" in worker.log.read_text().splitlines()[-1]


def test_a_partition_without_a_leader_gets_no_worker_restarted(make_proxied, proxy):
    stack = make_proxied(stall_after=3)
    with proxy.intercept(*kafka_faults.no_leader([(stack.settings.input_topics[0], 0)])):
        url = stack.wait_ready(stack.start_worker())
        stays_healthy_through_a_stall(url, seconds=4)


def test_a_worker_that_starts_in_an_outage_keeps_no_more_text_than_its_namespace(
    make_proxied, proxy
):
    stack = make_proxied()
    worker_url(first := stack.start_worker(keep_text=4))
    first.kill()
    with outage(proxy):
        url = worker_url(stack.start_worker())
    review = {"type": "review", "time": 1, "user": "amy", "product": "mug", "positive": True}
    stack.publish([review | {"text": "Good, and my address is on the box"}])
    stack.wait_applied()
    (opinion,) = orjson.loads(http_get(url + "v1/products/mug/opinions")[1])
    assert opinion["text"] == "Good"
