"""The passes in turn, from the log's events to the rows."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from agents.faults import log_fault
from detection.delivery import Delivery
from detection.events import FOLLOW, FRIEND, Event
from detection.faults import Faults
from detection.platform import FinishedPlatform, Platform
from detection.results import Results
from detection.rows import CampaignChange
from detection.rules import Rules
from detection.topology import ENTRY, TOPOLOGY, entry_key
from detection.verdicts import Verdict
from foewatch.offline.files.partition import Found, Job
from foewatch.offline.files.passes import FEWEST_PARTITIONS, Pass, usable_cores
from foewatch.offline.files.shuffle import Block, Placed, ShuffleWriter
from foewatch.progress import progress
from foewatch.results.outcome import Outcome
from streams.counts import Counts
from streams.store.keys import EVERY_PARTITION, partition_of

_EVENTS_IN_PARTITION: Final = 4_000
_MOST_PARTITIONS: Final = 1_024


def replay_in_partitions(
    batches: Iterable[Sequence[Event]], counts: Counts, rules: Rules
) -> Outcome:
    """The events are in order, and `counts.received` is about their number.

    It cannot serve `cooperate`, under which a round reads other partitions' records.
    """
    found = _run_passes(batches, counts.received, rules)
    for report in found.faults:
        log_fault(report)
    faults = Faults(log_fault)
    rows = Results(rules, Platform(), faults).rows(found.extract, found.newest)
    found.counts.add(Counts(signal_faults=faults.counts))
    counts.add(found.counts)
    outputs = [output for _, output in sorted(found.outputs, key=itemgetter(0))]
    verdicts = [one for one in outputs if isinstance(one, Verdict)]
    alerts = [one for one in outputs if isinstance(one, CampaignChange)]
    return Outcome.of(rules, counts, found.activity, rows, verdicts, alerts)


def _run_passes(batches: Iterable[Sequence[Event]], events: int, rules: Rules) -> Found:
    wanted = 1 << (events // _EVENTS_IN_PARTITION).bit_length()
    partitions, found = max(FEWEST_PARTITIONS, min(_MOST_PARTITIONS, wanted)), Found()
    with TemporaryDirectory(prefix="foewatch-") as scratch:
        for step in TOPOLOGY:
            Path(scratch, step).mkdir()
        blocks, neighbours = _split(batches, Path(scratch, ENTRY, "log"), partitions)
        for step in TOPOLOGY:
            ours = [block for block in blocks if block.step == step]
            job = Job(step, rules, partitions, FinishedPlatform(found.platform.days), neighbours)
            with progress(f"Detecting by {step}", sum(one.deliveries for one in ours)) as advance:
                shares = Pass(job, Path(scratch), ours).run(usable_cores(), advance) if ours else []
            for some, sent in shares:
                found.add(some)
                blocks += sent
            neighbours.clear()  # Only the first step asks who could hear a recommendation.
            shutil.rmtree(Path(scratch, step))
    return found


def _split(
    batches: Iterable[Sequence[Event]], path: Path, partitions: int
) -> tuple[list[Block], dict[str, set[str]]]:
    """Send each event to the first step. Also returns everyone whom each user ever heard."""
    writer, neighbours, place = ShuffleWriter(ENTRY, path), defaultdict(set), 0
    for events in batches:
        for event in events:
            key = entry_key(event)
            partition = EVERY_PARTITION if key is None else partition_of(key, partitions)
            writer.add(partition, Placed(place := place + 1, 0, 0, 0, Delivery(event)))
            if event.kind in (FRIEND, FOLLOW):
                neighbours[event.user].add(event.subject)
            if event.kind == FRIEND:
                neighbours[event.subject].add(event.user)
        writer.flush_if_full()
    writer.flush()
    return writer.blocks, neighbours
