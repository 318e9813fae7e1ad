"""Reading recorded logs in the order in which their events take effect."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from sys import intern
from typing import TYPE_CHECKING, TypeAlias

from msgspec.structs import force_setattr

from agents.rejection import split_rejected
from detection.events import Event
from foewatch.ingest.logs import read_batches
from foewatch.ingest.logs.sorting import Sorter
from foewatch.progress import progress
from foewatch.settings import Settings
from streams.counts import Counts
from streams.decoding import Reject, make_reject
from streams.repeats import Seen, act_of, distinct

if TYPE_CHECKING:  # It needs numpy, which is slow to import.
    from foewatch.ingest.logs.spool import Spool

Logs: TypeAlias = "Sequence[str] | Spool"


def total_size(paths: Sequence[str]) -> int | None:
    """Bytes to read, unless a log is a pipe."""
    if all(path != "-" and Path(path).is_file() for path in paths):
        return sum(Path(path).stat().st_size for path in paths)
    return None


def read_events(
    logs: Logs,
    settings: Settings,
    counts: Counts | None = None,
    on_reject: Callable[[Reject], object] = lambda reject: None,
) -> Iterator[list[Event]]:
    """Yield the logs' events in batches, in order and without repeats, updating `counts`."""
    counted = counts or Counts()
    if isinstance(logs, Sequence):
        return _from_files(logs, settings, counted, on_reject)
    return _from_spool(logs, settings, counted)


def _from_spool(spool: "Spool", settings: Settings, counted: Counts) -> Iterator[list[Event]]:
    counted.received = left = spool.count
    with progress("Applying", spool.count) as advance:
        for events in spool.batches(settings.positive_above):
            counted.count_applied(events)
            left -= len(events)
            yield events
            advance(len(events))
    counted.repeated += left


def _from_files(
    paths: Sequence[str], settings: Settings, counted: Counts, on_reject: Callable[[Reject], object]
) -> Iterator[list[Event]]:
    def reject(rejected: Reject) -> None:
        counted.count_rejected(rejected.code)
        on_reject(rejected)

    def ignore() -> None:
        counted.ignored += 1

    seen = Seen(settings.rules().retention)
    decoder = settings.decoder()
    with Sorter(Event) as sorter:
        with progress("Reading", total_size(paths), "B") as advance:
            for path in paths:
                for batch in read_batches(path, decoder, reject, advance, ignore):
                    sorter.add(batch)
        counted.add(Counts(dropped=decoder.take_dropped()))
        counted.received = sorter.count + counted.ignored + sum(counted.rejected.values())
        with progress("Applying", sorter.count) as advance:
            for batch in sorter.batches(act_of):
                events = seen.without_resends(distinct(batch))
                counted.repeated += len(batch) - len(events)
                if settings.reject_events:
                    events, unwanted = split_rejected(events, settings.reject_events)
                    for message, error in unwanted:
                        reject(make_reject(message, error))
                counted.count_applied(events)
                yield events
                advance(len(batch))


def sharing_ids(events: list[Event]) -> list[Event]:
    """For a caller that keeps the events, or their ids: one copy of each id will do."""
    for event in events:
        force_setattr(event, "user", intern(event.user))
        force_setattr(event, "subject", intern(event.subject))
    return events
