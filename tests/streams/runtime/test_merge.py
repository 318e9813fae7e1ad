from streams.runtime.batches import ON_TIME, Batch, Frontier
from streams.runtime.merge import Merge
from streams.store.checkpoint import START
from streams.store.keys import EVERY_PARTITION, StageId
from streams.store.progress import StageProgress

A, B, LATER = StageId("first", 0), StageId("first", 1), StageId("second", 0)


class Senders:
    """Outboxes and posted progress, around one worker's receivers. An item is its own time."""

    def __init__(self, *senders, partitions=(0,)):
        self.outboxes = {sender: [] for sender in senders}
        self.posted = {sender: StageProgress("term") for sender in senders}
        self.frontiers = dict.fromkeys(partitions, Frontier(START, 0))
        self.restart()
        self.step()

    def restart(self):
        places = {"first": 7, "second": 7}
        self.merge = Merge(dict(self.frontiers), places, int, self.outboxes.__getitem__)

    def send(self, sender, items, time, epoch=0, term="term", tick=0, after=ON_TIME, to=None):
        outbox = self.outboxes[sender]
        if items:
            head = str(sender), term, len(outbox) + 1, epoch, after, None
            outbox.append(Batch(*head, to or [0] * len(items), items))
        self.posted[sender] = StageProgress(
            term, watermark=(epoch, time), tick=tick, sent={7: len(outbox)}
        )
        return outbox[-1] if items else None

    def step(self, *batches, now=0.0, partition=0):
        for batch in batches:
            self.merge.add(batch)
        self.merge.advance(self.posted.items(), now)
        release = self.merge.release(partition, self.frontiers[partition])
        self.frontiers[partition] = release.frontier
        return release.items


def test_items_wait_for_the_slowest_sender_and_one_at_the_watermark_waits_on():
    senders = Senders(A, B)
    assert senders.step(senders.send(A, [1, 5, 9], 10)) == []
    assert senders.step(senders.send(B, [4], 5)) == [1, 4]
    assert senders.merge.is_holding()
    senders.send(B, [], 10)
    assert (senders.step(), senders.merge.is_holding()) == ([5, 9], False)


def test_a_batch_that_comes_twice_is_taken_once():
    senders = Senders(A)
    batch = senders.send(A, [1], 2)
    assert senders.step(batch, batch) == [1]
    senders.send(A, [], 3)
    assert senders.step(batch) == []


def test_a_watermark_does_not_pass_a_batch_that_is_missing_until_it_is_repaired():
    senders = Senders(A)
    senders.send(A, [1], 2)
    assert senders.step(senders.send(A, [3], 4), now=1.0) == []
    assert (senders.step(now=2.9), senders.merge.is_holding()) == ([], True)
    assert (senders.step(now=3.1), senders.merge.repairs) == ([1, 3], 2)


def test_a_new_owners_batches_are_read_from_its_outbox_and_a_former_owners_copy_is_not_trusted():
    senders = Senders(A)
    senders.send(A, [1], 100, term="successor")
    assert senders.step(Batch(str(A), "term", 1, 0, ON_TIME, None, [0], [99])) == [1]


def test_a_batch_that_no_posted_progress_vouches_for_is_ignored():
    senders = Senders(A)
    senders.send(A, [1], 100, term="successor")
    senders.outboxes[A].append(Batch(str(A), "successor", 2, 0, ON_TIME, None, [0], [2]))
    assert senders.step(senders.outboxes[A][1]) == [1]


def test_each_partition_gets_its_own_items_and_those_for_all():
    senders = Senders(A, partitions=(0, 1))
    assert senders.step(senders.send(A, [1, 2, 3, 4], 9, to=[0, 1, 2, EVERY_PARTITION])) == [1, 4]
    assert senders.step(partition=1) == [2, 4]


def test_a_successor_gives_each_partition_only_what_it_had_not_applied():
    senders = Senders(A, partitions=(0, 1))
    senders.step(senders.send(A, [], 3) or senders.send(A, [4, 6], 5, to=[EVERY_PARTITION] * 2))
    late = senders.send(A, [1], 5, tick=1, after=0, to=[EVERY_PARTITION])
    assert senders.step(late) == [1]
    senders.restart()
    senders.send(A, [], 7, tick=1)
    assert (senders.step(), sorted(senders.step(partition=1))) == ([6], [1, 4, 6])


def test_a_late_item_waits_for_every_senders_next_tick_and_moves_no_watermark():
    senders = Senders(A, B)
    senders.send(B, [], 10)
    senders.send(A, [], 10)
    senders.step()
    assert senders.step(senders.send(A, [2], 10, tick=1, after=0)) == []
    senders.send(B, [], 10, tick=1)
    assert (senders.step(), senders.frontiers[0]) == ([2], ((0, 10), 1))


def test_an_item_that_is_late_only_for_its_sender_keeps_its_place_in_the_order():
    senders = Senders(A, B)
    late = senders.send(A, [5], 100, tick=1, after=0)
    assert senders.step(late, senders.send(B, [4, 6], 50)) == [4]
    senders.send(B, [], 50, tick=1)
    assert sorted(senders.step()) == [5, 6]


def test_a_new_epoch_lets_through_what_is_far_ahead_without_moving_time():
    senders = Senders(A)
    assert senders.step(senders.send(A, [1, 2999], 5)) == [1]
    assert senders.step(senders.send(A, [6], 7, epoch=1)) == [2999]
    assert senders.frontiers[0].watermark == (1, 5)
    assert senders.step() == [6]


def test_an_earlier_roles_items_come_first_whatever_the_order_of_arrival():
    senders = Senders(LATER, A)
    senders.step(senders.send(LATER, [1], 9))
    assert senders.step(senders.send(A, [2], 9)) == [2, 1]
