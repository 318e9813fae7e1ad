"""Guards of the clock and the merge whose removal no other fast test notices."""

import pytest

from detection.events import NEVER, SECOND
from streams.broker.protocol import EndOffset
from streams.runtime.clock import NEAR, WITNESSES, Freshness, IdleWatermarks, believe
from streams.store.checkpoint import START, Checkpoint
from streams.store.progress import StageProgress
from tests.streams.runtime.test_merge import A, Senders

WALL = 1_800_000_000 * SECOND


@pytest.mark.parametrize(
    ("applied", "source", "epoch"),
    [
        ((0, 61), {"quiet": True, "ahead_in": 0}, 1),
        ((0, 60), {"quiet": True, "ahead_in": 0}, 0),
        ((0, 61), {"quiet": True}, 0),
        ((0, 61), {"ahead_in": 0}, 0),
    ],
    ids=["all applied", "one not applied", "nothing ahead", "still reading"],
)
def test_epoch_rises_for_a_far_event_only_once_all_before_it_are_applied(applied, source, epoch):
    offers = IdleWatermarks()
    offers.update([StageProgress(watermark=(0, 50), newest=60, **source)], applied, now=1)
    assert offers.as_of(1)[0] == epoch


def test_epoch_does_not_rise_again_while_the_last_rise_is_being_applied():
    offers, source = (
        IdleWatermarks(),
        StageProgress(watermark=(1, 61), newest=60, quiet=True, ahead_in=1),
    )
    offers.update([source], (0, 61), now=1)
    offers.update([source], (1, 61), now=2)
    assert [offers.as_of(moment) for moment in (0, 1, 2)] == [START, (1, 61), (2, 61)]


def test_doubted_time_is_believed_once_the_wall_clock_reaches_it():
    state = Checkpoint()
    believe(state, [WALL + SECOND], WALL - 5, WALL)
    assert state.newest == NEVER
    believe(state, [], WALL - 5, WALL + SECOND)
    assert (state.newest, state.doubted) == (WALL + SECOND, [])


def test_only_the_earliest_doubted_times_are_kept():
    state, far = Checkpoint(), WALL + 40 * NEAR
    believe(state, [far - n for n in range(1000)], WALL - 5, WALL)
    assert state.doubted == [far - 999 + n for n in range(4 * WITNESSES)]


@pytest.mark.parametrize(("end", "offset"), [(None, 5), (EndOffset(1, 1, end=5), None)])
def test_partition_is_not_quiet_until_its_end_and_its_position_are_both_known(end, offset):
    freshness = Freshness(lateness=1)
    freshness.update(end, offset, newest=77, now=100, confirmed=500)
    assert (freshness.quiet, [*freshness.promises(500)]) == (False, [])


def test_floor_of_a_partition_never_falls():
    freshness = Freshness(lateness=1)
    for offset, floor in enumerate([10, 30, 20]):
        freshness.propose(offset, floor)
    freshness.update(None, None, newest=30, now=0, confirmed=500)
    assert freshness.floor == 30


def test_repair_of_a_lost_batch_does_not_take_the_one_before_it_again():
    senders = Senders(A)
    assert senders.step(senders.send(A, [7], 5)) == []
    senders.send(A, [8], 10)
    assert senders.step() == []
    assert senders.step(now=60) == [7, 8]


def test_next_batch_of_a_known_sender_waits_for_its_progress():
    senders = Senders(A)
    batch = senders.send(A, [1], 10)
    senders.outboxes[A].clear()
    senders.send(A, [], 10)
    assert senders.step(batch) == []


def test_items_for_another_workers_partition_are_not_held():
    senders = Senders(A)
    assert senders.step(senders.send(A, [1, 2], 10, to=[0, 1])) == [1]
    assert not senders.merge.is_holding()
