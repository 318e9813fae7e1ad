import weakref
from concurrent.futures import Future

import msgspec
import pytest

from streams.broker.protocol import Outgoing
from streams.collector import collector_paused
from streams.runtime.batches import Frontier, Routed
from streams.runtime.outbox import Outbox, read_batches
from streams.runtime.topology import Role, Topology
from streams.store.checkpoint import Checkpoint
from streams.store.commit import Writes
from streams.store.keys import StageId


class Numbers:
    item, time_of = int, staticmethod(lambda item: item if isinstance(item, int) else 1)


TOPOLOGY = Topology(
    Role("a", object, sends_to=("b", "c")), Role("b", Numbers, "b"), Role("c", Numbers, "c")
)
A, NOWHERE = StageId("a", 0), Frontier((0, 0), 0)


class Sender:
    def __init__(self, client):
        self.client, self.checkpoint, self.sends = client, Checkpoint(), []
        self.restart()

    def restart(self):
        self.outbox = Outbox(self.client, "ns", TOPOLOGY, A, "term", self.checkpoint)

    def commit(self, method, *arguments):
        getattr(self.outbox, method)(*arguments, writes := Writes())
        writes.commit(self.client, "{ns:a:0}:checkpoint", b"", b"", b"")

    def add(self, role, items, since=NOWHERE):
        routed = Routed(role)
        routed.items, routed.partitions = items, [0] * len(items)
        self.commit("add_batches", routed, 0, since, None)

    def stored(self, place):
        return [
            msgspec.msgpack.decode(one)[-1] for one in read_batches(self.client, "ns", A, place)
        ]

    def send(self, messages):
        self.sends.append(([message.value for message in messages], future := Future()))
        return future


@pytest.fixture
def sender(empty_redis):
    return Sender(empty_redis)


def test_a_batch_stays_until_all_of_its_own_role_have_passed_all_of_it(sender):
    for role, items in [("b", [1, 5]), ("b", [4]), ("c", [1])]:
        sender.add(role, items)
    sender.commit("settle", {"b": Frontier((0, 5), 0), "c": NOWHERE}.get, 0.0)
    assert (sender.stored(0), sender.stored(1)) == ([[1, 5]], [[1]])
    assert sender.checkpoint.freed == {0: (0, 5)}


def test_late_items_go_apart_and_stay_until_the_next_tick(sender):
    sender.add("b", [1, 2, 3], since=Frontier((0, 3), 4))
    sender.commit("settle", lambda role: Frontier((0, 9), 4), 0.0)
    assert sender.stored(0) == [[1, 2]]
    sender.commit("settle", lambda role: Frontier((0, 9), 5), 0.0)
    assert sender.stored(0) == []


def test_items_too_large_for_one_message_are_split_in_order(sender):
    sender.add("b", [letter * 500_000 for letter in "abcdefghijk"])
    assert "".join(text[0] for (text,) in sender.stored(0)) == "abcdefghijk"
    assert [batch.number for _, batch in sender.outbox.take_batches()] == list(range(1, 12))


def test_outputs_are_sent_in_order_until_the_broker_has_them_also_by_a_successor(sender):
    sender.commit("add_outputs", [Outgoing("out", b"1")])
    sender.outbox.send_outputs(sender, 0.0)
    sender.commit("add_outputs", [Outgoing("out", b"2")])
    sender.outbox.send_outputs(sender, 0.0)
    sender.sends[-1][1].set_exception(TimeoutError())
    sender.commit("settle", None, 0.0)
    sender.restart()
    sender.outbox.send_outputs(sender, 5.0)
    sender.sends[-1][1].set_result(None)
    sender.commit("settle", None, 5.0)
    assert [values for values, _ in sender.sends] == [[b"1"], [b"1", b"2"]]
    sender.restart()
    assert not sender.outbox.has_outputs()


@collector_paused()
def test_what_was_sent_is_freed_without_the_garbage_collector(sender):
    routed = Routed(TOPOLOGY.roles[A.role].sends_to[0])
    routed.append(0, 1)
    sender.commit("add_batches", routed, 0, NOWHERE, None)
    left = weakref.ref(routed)
    del routed
    assert left() is None
