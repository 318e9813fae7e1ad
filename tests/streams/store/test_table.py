"""What a batch costs must not depend on how much state there is."""

import gc
import tracemalloc

from agents.state.tables import DETECTORS, PRODUCTS, ROLLS
from detection.interactions import Interaction
from streams.store.commit import Writes
from streams.store.keys import StageId
from streams.store.members import MOST_UNSORTED
from streams.store.records import RecordStore
from streams.store.table import StoredTable, trim


def commit(client, table):
    table.flush(writes := Writes())
    writes.commit(client, "{test:detectors:0}:checkpoint", b"", b"", b"")
    return writes.size()


def open_table(client):
    return StoredTable(RecordStore(client, "test", DETECTORS, StageId("detectors", 0)))


def test_a_round_of_a_detector_with_ten_thousand_neighbours_writes_only_what_changed(make_stack):
    table = open_table(client := make_stack().client())
    for number in range(10_000):
        table["busy"].link(f"u{number}")
    assert commit(client, table) > 50_000
    table["busy"].shrink(["u1", "u2"])
    table["busy"].unlink("u3")
    assert commit(client, table) < 100
    assert open_table(client)["busy"] == table["busy"]


def test_a_look_up_does_not_walk_the_cache_and_evicted_records_come_back(make_stack):
    class Unwalkable(dict):
        def __iter__(self):
            raise AssertionError("the cache was walked")

    table = open_table(client := make_stack().client())
    table._cache = Unwalkable()
    for number in range(1000):
        table[f"u{number}"].link("amy")
    commit(client, table)
    assert 0 < trim([table], 50_000) <= 50_000
    table.prefetch(["u0", "u999", "stranger"])
    assert table.hits == 1
    assert [table[name].size for name in ("u0", "u999", "stranger")] == [1, 1, 0]


def test_the_cache_takes_about_as_much_memory_as_it_says(make_stack):
    table = open_table(client := make_stack().client())
    tracemalloc.start()
    for number in range(5000):
        for other in range(number % 20 + 1):
            table[f"user-{number}"].link(f"user-{other}")
    commit(client, table)
    gc.collect()
    taken, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.7 < taken / table.cached_bytes < 1.3
    assert table.cached_bytes < 5000 * 400


def test_a_record_that_was_peeked_at_is_the_one_that_changes(make_stack):
    table = open_table(client := make_stack().client())
    table["amy"].link("bob")
    commit(client, table)
    assert table.peek("amy") is table["amy"]
    table["amy"].link("cy")
    commit(client, table)
    assert table.peek("amy").size == 2
    table.drop("amy")
    assert table.peek("amy") is None


def test_members_get_a_sorted_set_only_once_they_are_many_and_are_listed_alike(make_stack):
    client, times = make_stack().client(), {}
    store = RecordStore(client, "test", ROLLS, StageId("detectors", 0))
    for size in (ROLLS.inline, ROLLS.inline + 1, MOST_UNSORTED - 9, MOST_UNSORTED + 1, 2_500):
        members = (table := StoredTable(store))["roll"].members
        for number in range(len(times), size):
            members[f"u{number}"] = times[f"u{number}"] = number * 7 % 1_000
        commit(client, table)
        assert client.exists(store.order_key("roll")) == (size > MOST_UNSORTED)
        expected = sorted(((time, name) for name, time in times.items() if time > 5), reverse=True)
        assert store.newest("roll", 5, 20) == (expected[:20], len(expected))


def test_a_record_that_was_put_away_can_change_again_or_go_before_the_commit(make_stack):
    table = open_table(client := make_stack().client())
    for name in ("again", "blank", "refilled", "dropped"):
        table[name].link("amy")
    commit(client, table)
    for name in ("blank", "refilled"):
        table[name].unlink("amy")
    for name in ("new", "again", "dropped"):
        table[name].link("bob")
    for name in [*table, "stranger"]:
        table.put_away(name)
    assert not table
    assert table.peek("blank") is None
    for name in ("again", "refilled"):
        table[name].link("cy")
    table.drop("dropped")
    commit(client, table)
    expected = {"new": ["bob"], "again": ["amy", "bob", "cy"], "refilled": ["cy"]}
    assert {name: [*one.members] for page in table.pages() for name, one in page} == expected
    assert {name: [*table.peek(name).members] for name in expected} == expected


def test_pruning_writes_only_the_records_that_it_changes(make_stack):
    client = make_stack().client()
    table = StoredTable(RecordStore(client, "test", PRODUCTS, StageId("detectors", 0)))
    for name, serial, size in ("a", 1, 2), ("b", 9, 2), ("large a", 1, 200), ("large b", 9, 200):
        table[name].serial = serial
        table[name].members = {f"u{number}": Interaction(0, 1) for number in range(size)}
    commit(client, table)

    def prune(product):
        product.serial = min(product.serial, 5)

    serials = {name: one.serial for page in table.pages(prune) for name, one in page}
    assert sorted(table) == ["b", "large b"]
    commit(client, table)
    assert serials == {"a": 1, "b": 5, "large a": 1, "large b": 5}
    assert {name: one.serial for page in table.pages() for name, one in page} == serials
