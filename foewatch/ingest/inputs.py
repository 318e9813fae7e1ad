"""Opening a command's input: it fails if there is next to none, and warns if some is missing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING

from detection.events import Event
from foewatch.ingest.logs.events import read_events, sharing_ids
from foewatch.progress import warn
from foewatch.settings import Settings
from streams.counts import Counts
from streams.errors import Failure

if TYPE_CHECKING:
    from streams.broker.reading import TopicReader


def load_events(logs: Sequence[str], settings: Settings) -> list[Event]:
    """All of them in memory, in order and without repeats."""
    counts, names = Counts(), ", ".join(logs)
    events = list(chain.from_iterable(map(sharing_ids, read_events(logs, settings, counts))))
    if counts.mostly_rejected():
        raise Failure(f"most of {names} was rejected ({counts}). `foewatch check` says why.")
    if counts.rejected:
        warn(f"{names}: {counts}. What was rejected is left out.")
    return events


@contextmanager
def open_input(settings: Settings) -> Iterator["TopicReader"]:
    """Those of the input topics that exist."""
    from streams.broker.reading import open_topics  # Slow to load, and logs do not need it.

    with open_topics(settings, settings.input_topics) as topics:
        missing = ", ".join(topics.missing)
        if len(topics.missing) == len(settings.input_topics):
            raise Failure(f"Kafka has none of the topics {missing}: check --input-topics.")
        if missing:
            warn(f"Kafka has no topic {missing}.")
        yield topics
