"""Rings, campaigns, ratings and decisions through the pipeline, against replay."""

import re
from time import sleep

import orjson

from agents.state.tables import RECOMMENDERS
from detection.engine import Engine
from detection.events import DAY, ERASE, OVERRIDE, RULING, TUNE, Event
from foewatch.simulation import plan_attack, simulate_shop
from streams.decoding import encode_event
from tests.agents.test_pipeline import everything_in
from tests.support.random_logs import START, in_parts, random_log
from tests.support.scenario import faulty


def as_json(events):
    return [orjson.loads(encode_event(event)) for event in events]


def test_campaigns_and_decisions_on_them_give_the_bytes_of_replay(make_stack):
    plans = [plan_attack("farm", count=1), plan_attack("bombing", count=2), plan_attack("badmouth")]
    events, _ = simulate_shop(300, plans, seed=2)
    stack = make_stack(partitions=5, retention="200d")
    (engine := Engine(stack.settings.rules())).apply(events)
    members, end = engine.rings()[0].members, events[-1].time + DAY
    attacked = next(row for row in engine.products() if row.campaigns)
    campaign = attacked.campaigns[0].id
    decisions = [
        Event(
            end + 1, RULING, "", attacked.product, status="dismissed", campaign=campaign, by="mo"
        ),
        Event(end + 2, OVERRIDE, members[0], status="trusted", by="mo"),
        Event(end + 3, ERASE, members[1]),
        Event(end + 4, TUNE, "", threshold=30.0),
    ]
    links, first, *rest = in_parts(as_json(events), 3)
    stack.publish(links + first)
    doomed = stack.start_worker(faulty("kill:campaigns:before send"))
    doomed.popen.wait(90)
    for _ in range(2):
        stack.start_worker()
    for part in rest:
        stack.wait_applied()
        stack.publish(part)
    stack.wait_applied()
    flagged, unflagged = stack.reader().would_change(30.0)
    stack.publish(as_json(decisions))

    expected = stack.assert_equals_replay(as_json(events + decisions))
    assert expected.rings[0].members == members[2:]
    assert expected.campaigns[-1].status == "dismissed"
    assert flagged == []
    assert [v.user for v in expected.verdicts[-len(unflagged) :]] == unflagged != []
    assert members[1].encode() not in everything_in(stack.client())


def test_the_votes_of_a_very_active_user_follow_a_flag_a_page_at_a_time(make_stack):
    stack = make_stack(partitions=2)
    review = {"type": "review", "user": "busy", "rating": 5}
    events = [review | {"time": START + n, "product": f"p{n}"} for n in range(3000)]
    stack.publish(events)
    stack.start_worker()
    for statuses in (["flagged"], ["trusted", "flagged", "auto"]):
        stack.wait_applied()
        for status in statuses:
            time = events[-1]["time"] + 1
            events.append({"type": "override", "time": time, "user": "busy", "status": status})
            events.append(review | {"time": time + 1, "product": f"p{time % 7}", "rating": 4})
            stack.publish(events[-2:])
        products = stack.assert_equals_replay(events).products
        assert {row.trusted_liked for row in products} == {int(status == "auto")}
    assert stack.reader().load(RECOMMENDERS, ["busy"])["busy"].recounts == ()


def test_an_event_that_detection_fails_on_can_be_rejected_by_its_id(make_stack):
    stack, events = make_stack(partitions=2), random_log(15, size=500)
    poison = {"type": "review", "time": events[250]["time"], "user": "poison", "product": "p1"}
    stack.publish([*events, poison | {"positive": True}])
    worker = stack.start_worker(faulty("raise:products:poison"))
    assert worker.popen.wait(90) == 1
    ids = tuple(re.findall(r"--reject-events (\w+)", worker.log.read_text())[:1])
    stack.start_worker(faulty("raise:products:poison"), reject_events=ids)
    stack.assert_equals_replay(events)
    (reject,) = map(orjson.loads, stack.read_topic(stack.settings.rejected_topic))
    assert reject["code"] == "rejected_by_operator"
    assert "poison" in str(reject)


def test_late_stragglers_undo_nothing_also_after_a_takeover(make_stack):
    def event(second, kind, user="amy", **fields):
        return {"type": kind, "time": START + second, "user": user, **fields}

    stack = make_stack()
    newer = [
        event(1, "friend", other="old"),
        event(50, "unfriend", other="bob"),
        event(51, "friend", other="cy"),
        event(52, "leave", "di"),
        event(53, "erase", "erase/me"),
        event(54, "override", status="flagged"),
        event(55, "review", product="kettle", rating=1),
    ]
    stragglers = [
        *(event(40, "friend", other=other) for other in ("bob", "di", "erase/me", "eve")),
        event(41, "unfriend", other="cy"),
        event(42, "override", status="trusted"),
        event(43, "review", "erase/me", product="kettle", rating=5),
        event(44, "review", product="kettle", rating=5),
    ]
    for events in (newer, stragglers):
        stack.publish(events)
        worker = stack.start_worker()
        stack.wait_applied()
        worker.popen.terminate()
        worker.popen.wait(60)
    reader = stack.reader()
    assert reader.overview().counts.late == len(stragglers)
    assert reader.neighbourhood("amy")[1] == ["cy", "eve", "old"]
    assert (reader.recommender("amy").status, reader.product("kettle").rating) == ("flagged", 1)
    assert b"erase/me" not in everything_in(stack.client())


def test_links_of_one_instant_are_applied_while_they_are_still_being_read(make_stack):
    stack = make_stack(partitions=2, input_topics=("bulk",))
    link = {"type": "friend", "time": START}
    events = [link | {"user": f"u{n % 5003}", "other": f"u{n % 4001}"} for n in range(40_000)]
    events += [link | {"type": "unfriend", "user": "u7", "other": "u1009"}]
    events += [
        {"type": "review", "time": START, "user": f"u{n}", "product": "p", "rating": 5}
        for n in range(50)
    ]
    stack.publish(events)
    stack.start_worker(faulty("window:2000"))
    most_waiting = 0
    while not (counts := stack.counts()) or counts.received < len(events):
        stack.workers[0].check()
        sleep(0.02)
        if counts:
            most_waiting = max(most_waiting, counts.received - sum(counts.applied.values()))
    assert most_waiting < len(events) * 0.75
    stack.assert_equals_replay(events)
