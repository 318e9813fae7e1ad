import signal
import sys
import tempfile
from functools import partial
from itertools import chain, islice

import orjson
import pytest

from detection.delivery import Delivery
from detection.engine import Engine
from detection.events import LEAVE, OVERRIDE, RULING, TUNE, Event
from foewatch.offline import replay
from foewatch.offline.files import passes, shuffle
from foewatch.offline.files import replay as partitioned
from foewatch.offline.files.partition import Job
from foewatch.offline.files.replay import replay_in_partitions
from foewatch.settings import Settings
from streams.counts import Counts
from streams.errors import Failure
from streams.repeats import distinct
from tests.support.feeder import stream_parts
from tests.support.random_logs import crowded_log, random_log


def decoded(lines):
    decode = Settings().decoder().decode
    return distinct(sorted(decode(orjson.dumps(line)) for line in lines))


def by_user(verdicts):
    """One event's verdicts on different users may come in any order."""
    return sorted(verdicts, key=lambda verdict: verdict.user)


def assert_equals_engine(events, rules):
    engine = Engine(rules)
    verdicts = engine.apply(events)
    batches = [events[at : at + 700] for at in range(0, len(events), 700)]
    found = replay_in_partitions(batches, Counts(received=len(events)), rules)
    assert [getattr(found, name) for name in engine.rows()._fields] == list(engine.rows())
    assert by_user(found.verdicts) == by_user(verdicts)
    assert [verdict.time for verdict in found.verdicts] == [verdict.time for verdict in verdicts]
    assert (found.campaigns, found.activity) == (engine.alerts, engine.network.activity)
    return found


@pytest.fixture
def processes(monkeypatch):
    return lambda count: monkeypatch.setattr(partitioned, "usable_cores", lambda: count)


@pytest.mark.parametrize(("retention", "count"), [("forever", 2), ("100d", 1)])
def test_partitions_find_what_the_engine_does_among_rings_bursts_and_decisions(
    retention, count, processes, monkeypatch
):
    processes(count)
    monkeypatch.setattr(shuffle, "_MOST_BUFFERED", 1_000)
    rules = Settings(retention=retention).rules()
    events = decoded(islice(chain.from_iterable(stream_parts(3)), 12_000))
    (trial := Engine(rules)).apply(events[:9_000])
    alert, time = trial.alerts[0], events[9_000].time
    ruling = Event(time, RULING, "", alert.product, status="dismissed", campaign=alert.id)
    trust = Event(time, OVERRIDE, trial.rings()[0].members[0], status="trusted")
    events = sorted([*events, ruling, trust, Event(time, TUNE, "", threshold=1.5)])

    found = assert_equals_engine(events, rules)
    assert all([found.rings, found.verdicts, found.detectors])
    assert "dismissed" in [alert.status for alert in found.campaigns]


@pytest.mark.parametrize(
    "settings", [{}, {"rule": "paper"}, {"retention": "1h"}, {"signals": ("evidence",)}], ids=str
)
@pytest.mark.parametrize("log", [partial(random_log, products=4), crowded_log], ids=["few", "hubs"])
def test_partitions_play_the_engines_rounds_through_churn_and_erasures(log, settings, processes):
    processes(1)
    found = assert_equals_engine(decoded(log(7)), Settings(probability=1, **settings).rules())
    assert found.activity.cleared_alone


def test_many_departures_go_to_fewer_partitions_with_the_same_results(processes, monkeypatch):
    processes(1)
    monkeypatch.setattr(partitioned, "_EVENTS_IN_PARTITION", 10)
    events = decoded(random_log(2))
    events = sorted([*events, *(Event(event.time, LEAVE, "gone") for event in events[::7])])
    run, steps = Job.run, []
    monkeypatch.setattr(Job, "run", lambda job, *rest: steps.append(job.step) or run(job, *rest))
    assert_equals_engine(events, Settings().rules())
    assert steps.count("detectors") == passes.FEWEST_PARTITIONS


@pytest.mark.parametrize("cooperate", [False, True])
def test_a_long_log_gives_the_files_that_a_short_one_would(
    cooperate, tmp_path, processes, monkeypatch
):
    processes(1)
    log = tmp_path / "log.jsonl"
    log.write_bytes(b"\n".join(map(orjson.dumps, random_log(5))))
    settings = Settings(cooperate=cooperate)
    replay.replay([str(log)], tmp_path / "short", settings)
    monkeypatch.setattr(replay, "_FEWEST_PARTITIONED", 0)
    replay.replay([str(log)], tmp_path / "long", settings)
    short, long = (
        {file.name: file.read_bytes() for file in (tmp_path / name).iterdir()}
        for name in ("short", "long")
    )
    assert long == short


def test_where_no_process_can_be_started_one_does_it_all(processes, monkeypatch):
    processes(2)
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert_equals_engine(decoded(random_log(1, size=500)), Settings().rules())


class KillsOtherProcesses(Job):
    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def test_the_death_of_a_process_is_an_error_that_says_so_and_leaves_no_files(
    processes, tmp_path, monkeypatch
):
    processes(2)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(partitioned, "Job", KillsOtherProcesses)
    with pytest.raises(Failure, match="processes ended with status -9"):
        replay_in_partitions([decoded(random_log(1, size=50))], Counts(), Settings().rules())
    assert not any(tmp_path.iterdir())


def test_a_full_disk_is_an_error_that_names_the_folder_and_the_way_out(tmp_path):
    (full := tmp_path / "full").symlink_to("/dev/full")
    writer = shuffle.ShuffleWriter("products", full)
    writer.add(0, shuffle.Placed(1, 0, 0, 0, Delivery(Event(1, LEAVE, "amy"))))
    with pytest.raises(Failure, match=f"{tmp_path}: No space left.*TMPDIR"):
        writer.flush()
