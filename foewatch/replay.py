"""Running detection over recorded logs, with no services."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Final

from detection.engine import Engine
from detection.events import Event
from detection.rules import Rules
from detection.verdicts import Verdict
from foewatch.collector import collector_paused, leave_to_exit
from foewatch.logs.events import Logs, read_events
from foewatch.outcome import Outcome
from foewatch.parallel import ParallelEngine, can_run_in_parallel
from foewatch.result_files import REJECTED, row_writer, write_outcome
from foewatch.settings import Settings
from streams.counts import Counts

_FEWEST_IN_PARALLEL: Final = 50_000
"""Fewer events do not pay for starting a second process."""


def replay(logs: Logs, out: Path, settings: Settings, *, exiting: bool = False) -> Outcome:
    """Write the result files under `out`. `exiting` says that the state need not be freed."""
    counts = Counts()
    with collector_paused():
        with row_writer(out / REJECTED) as write_reject:
            batches = read_events(logs, settings, counts, write_reject)
            engine, verdicts = _detect(batches, counts, settings.rules())
        engine.keep_only_results()
        activity, rows = engine.network.activity, engine.rows()
        outcome = Outcome.of(engine.rules, counts, activity, rows, verdicts, engine.alerts)
        write_outcome(out, outcome)
        if exiting:
            leave_to_exit(engine)
    return outcome


def _detect(
    batches: Iterator[list[Event]], counts: Counts, rules: Rules
) -> tuple[Engine, list[Verdict]]:
    batches = chain(list(islice(batches, 1)), batches)  # By then the logs are counted.
    if counts.received >= _FEWEST_IN_PARALLEL and can_run_in_parallel(rules):
        return (parallel := ParallelEngine(rules)), parallel.run(batches)
    engine = Engine(rules)
    return engine, [verdict for events in batches for verdict in engine.apply(events)]
