import random

from detection.events import NEVER, SECOND
from streams.broker.protocol import EndOffset
from streams.runtime.clock import NEAR, WITNESSES, Freshness, IdleWatermarks, believe
from streams.store.checkpoint import START, Checkpoint
from streams.store.progress import StageProgress

WALL = 1_800_000_000 * SECOND
PAST = WALL - 100 * NEAR


def newest_after(*batches, reference=NEVER):
    state = Checkpoint()
    for times in batches:
        believe(state, list(times), reference, WALL)
    return state.newest


def test_one_time_far_ahead_of_a_recording_is_not_believed():
    steady = range(PAST, PAST + WITNESSES)
    assert newest_after(steady, [PAST + 2 * NEAR], [PAST + WITNESSES]) == PAST + WITNESSES


def test_a_run_of_events_bears_out_a_gap_in_a_recording():
    later = range(PAST + 9 * NEAR, PAST + 9 * NEAR + WITNESSES)
    assert newest_after(range(PAST, PAST + WITNESSES), later) == later[-1]


def test_one_time_a_minute_past_the_wall_clock_is_not_believed():
    assert newest_after([WALL - 1, WALL + 60 * SECOND], reference=WALL - 5) == WALL - 1


def test_a_producer_whose_clock_is_years_ahead_is_never_believed():
    broken = range(WALL + 40 * NEAR, WALL + 40 * NEAR + 10 * WITNESSES)
    assert newest_after([WALL - 1], broken, reference=WALL - 5) == WALL - 1


def test_a_recording_dated_wholly_in_the_future_is_believed():
    future = range(WALL + 40 * NEAR, WALL + 40 * NEAR + WITNESSES)
    assert newest_after(future) == future[-1]


def test_an_event_is_offered_to_other_partitions_only_after_the_lateness():
    freshness, end_offset = Freshness(lateness=1), EndOffset(asked_at=10, answered_at=10.1, end=5)
    freshness.update(end_offset, offset=5, newest=77, now=11, confirmed=500)
    assert (freshness.quiet, freshness.caught_up_at) == (False, 10)
    assert list(freshness.promises(confirmed=500)) == [(11.1, 77)]
    freshness.update(end_offset, offset=5, newest=77, now=11.2, confirmed=500)
    assert freshness.quiet


def test_a_partition_with_a_backlog_is_not_caught_up():
    freshness = Freshness(lateness=1)
    freshness.update(EndOffset(10, 10.1, end=500), offset=5, newest=77, now=20, confirmed=500)
    assert (freshness.quiet, freshness.caught_up_at < 0) == (False, True)
    assert list(freshness.promises(confirmed=500)) == [(11.1, 77)]


def test_a_backlog_has_aged_before_it_is_read():
    freshness = Freshness(lateness=60)
    for moment, end in ((10, 500), (40, 900)):
        freshness.update(EndOffset(moment, moment, end), 0, NEVER, now=moment, confirmed=end)
    for offset in 500, 501, 901:
        freshness.note_read(offset, moment=80, newest=offset)
    assert list(freshness.promises(confirmed=901)) == [(70, 500), (100, 501), (140, 901)]


def test_the_last_promise_is_posted_however_long_the_input_is_silent():
    offers = IdleWatermarks()
    offers.promise(5, 77)
    offers.update([StageProgress()], START, now=1_000)
    assert (offers.aged(4), offers.aged(1_000)) == (NEVER, 77)


def test_records_that_went_with_their_leader_are_not_waited_for():
    freshness = Freshness(lateness=1)
    for moment, end in ((10, 9), (20, 5)):
        freshness.update(EndOffset(moment, moment, end), 5, newest=77, now=moment, confirmed=9)
    assert freshness.caught_up_at == 20


def test_an_offer_needs_an_answer_asked_for_after_it_was_made():
    offers = IdleWatermarks()
    offers.update([StageProgress(aged=50, newest=60), StageProgress(quiet=True)], START, now=10)
    offers.update(
        [StageProgress(aged=60, newest=60, quiet=True), StageProgress(quiet=True)], START, now=12
    )
    assert [offers.as_of(moment) for moment in (9, 11, 13)] == [START, (0, 50), (0, 61)]


def test_events_move_time_on_only_once_metadata_has_shown_that_no_partition_was_added():
    freshness, end_offset = Freshness(lateness=1), EndOffset(10, 10.1, end=20)
    freshness.propose(offset=20, floor=60)
    freshness.update(end_offset, offset=20, newest=77, now=30, confirmed=0)
    assert (freshness.floor, [*freshness.promises(0)], freshness.quiet) == (NEVER, [], False)
    freshness.update(end_offset, offset=20, newest=77, now=30, confirmed=20)
    assert (freshness.floor, [*freshness.promises(20)], freshness.quiet) == (60, [(11.1, 77)], True)


def test_a_fetch_is_promised_for_after_the_lateness_once_its_offsets_are_confirmed():
    freshness = Freshness(lateness=1)
    freshness.note_read(offset=5, moment=10, newest=77)
    freshness.note_read(offset=9, moment=10.5, newest=88)
    assert [list(freshness.promises(confirmed)) for confirmed in (4, 5, 9)] == [
        [],
        [(11, 77)],
        [(11.5, 88)],
    ]


def test_the_best_promise_that_has_come_due_is_on_offer_in_any_order_of_making():
    rng, offers, made = random.Random(0), IdleWatermarks(), []
    for _ in range(300):
        made.append((moment := rng.randrange(100), moment + rng.randrange(20)))
        offers.promise(*made[-1])
        now = rng.randrange(100)
        assert offers.as_of(now) == (0, max([t for at, t in made if at <= now], default=NEVER))
