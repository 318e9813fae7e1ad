import os
import signal
from itertools import chain, islice

import orjson
import pytest

from detection.engine import Engine
from detection.events import RULING, Event
from foewatch.parallel import ParallelEngine, child
from foewatch.settings import Settings
from streams.errors import Failure
from tests.support.feeder import stream_parts
from tests.support.random_logs import random_log


def decoded(lines):
    decode = Settings().decoder().decode
    return sorted({decode(orjson.dumps(line)) for line in lines})


def in_batches(events, size):
    return [events[at : at + size] for at in range(0, len(events), size)]


def found(engine, verdicts):
    return engine.rows(), verdicts, engine.alerts, engine.network.activity


@pytest.mark.parametrize("retention", ["forever", "100d"])
def test_two_processes_find_what_one_does_among_rings_bursts_and_erasures(retention):
    rules = Settings(retention=retention).rules()
    events = decoded(islice(chain.from_iterable(stream_parts(3)), 12_000))
    (trial := Engine(rules)).apply(events[:9_000])
    alert, time = trial.alerts[0], events[9_000].time
    ruling = Event(time, RULING, "", alert.product, status="dismissed", campaign=alert.id)
    events = sorted([*events, ruling])

    plain, parallel = Engine(rules), ParallelEngine(rules)
    expected = found(plain, plain.apply(events))
    assert found(parallel, parallel.run(in_batches(events, 700))) == expected
    assert all([expected[0].rings, *expected])
    assert "dismissed" in [alert.status for alert in plain.alerts]


def test_a_round_hears_only_what_was_said_before_it_though_the_products_step_is_ahead():
    rules, events = Settings(probability=1).rules(), decoded(random_log(7, products=4))
    plain, parallel = Engine(rules), ParallelEngine(rules)
    expected = found(plain, plain.apply(events))
    assert found(parallel, parallel.run(in_batches(events, 400))) == expected


def test_the_death_of_the_second_process_is_an_error_that_says_so(monkeypatch):
    send = child.Child.send

    def kill_then_send(self, request):
        os.kill(self._process.pid, signal.SIGKILL)
        send(self, request)

    monkeypatch.setattr(child.Child, "send", kill_then_send)
    with pytest.raises(Failure, match="second process ended with status -9"):
        ParallelEngine(Settings().rules()).run([decoded(random_log(1, size=50))])
