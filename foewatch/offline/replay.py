"""Running detection over recorded logs, with no services."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Final

from agents.faults import log_fault
from detection.engine import Engine
from detection.events import Event
from detection.faults import Faults
from detection.rules import Rules
from foewatch.ingest.logs.events import Logs, read_events, sharing_ids
from foewatch.offline.files.replay import replay_in_partitions
from foewatch.results.outcome import Outcome
from foewatch.results.result_files import REJECTED, row_writer, write_outcome
from foewatch.settings import Settings
from streams.collector import collector_paused
from streams.counts import Counts

_FEWEST_PARTITIONED: Final = 100_000
"""Fewer events do not pay for starting more processes."""


def replay(
    logs: Logs, out: Path, settings: Settings, product_names: Mapping[str, str] | None = None
) -> Outcome:
    """Write the result files under `out`."""
    counts = Counts()
    with collector_paused():
        with row_writer(out / REJECTED) as write_reject:
            batches = read_events(logs, settings, counts, write_reject)
            outcome = _detect(batches, counts, settings.rules())
        outcome = replace(outcome, product_names=product_names or {})
        write_outcome(out, outcome)
    return outcome


def _detect(batches: Iterator[list[Event]], counts: Counts, rules: Rules) -> Outcome:
    batches = chain(list(islice(batches, 1)), batches)  # By then the logs are counted.
    if counts.received >= _FEWEST_PARTITIONED and not rules.cooperate:
        return replay_in_partitions(batches, counts, rules)
    engine = Engine(rules, faults=Faults(log_fault))
    verdicts = [verdict for events in batches for verdict in engine.apply(sharing_ids(events))]
    rows, counts.signal_faults = engine.rows(), engine.faults.counts
    return Outcome.of(rules, counts, engine.network.activity, rows, verdicts, engine.alerts)
