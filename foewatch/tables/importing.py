"""Merges the tables into one log in time order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from detection.events import SECOND, Event
from foewatch.collector import collector_paused
from foewatch.logs import open_output
from foewatch.logs.archives import display_name
from foewatch.logs.profile import Profile
from foewatch.logs.scale import middle_of_scale, unrated_warning
from foewatch.logs.sorting import Sorter
from foewatch.logs.spool import Spool
from foewatch.tables.account import describe, doubts, omissions, swap_advice
from foewatch.tables.opener import Opener
from foewatch.tables.options import ImportOptions
from foewatch.tables.table import NO_TIME, Table
from streams.decoding.times import EARLIEST_TIME
from streams.errors import BadSetting, Failure

_FIRST_MADE_UP_TIME: Final = 900_000_000 * SECOND  # 1998: before any real event that may follow.

Advance = Callable[[int], None]


class ImportReport(Struct):
    events: int
    lines: list[str]
    warnings: list[str]
    skipped: int
    """Rows that were unusable, or had a placeholder as the user."""
    positive_above: float


def import_tables(
    ratings: str | Sequence[str],
    links: str | None,
    out: str,
    options: ImportOptions,
    advance: Advance = lambda steps: None,
    copies: Mapping[str, Path] | None = None,
    others: Sequence[int] = (),
    spool: Spool | None = None,
) -> ImportReport:
    """`advance` is told of each row twice: when it is read and when it is written.

    `copies` holds what has been read already from pipes. `others` are times in logs that go with
    these tables, which undated links precede too. An empty `spool` is left with the events.
    """
    paths = [ratings] if isinstance(ratings, str) else ratings
    _refuse_clashes([*paths, *filter(None, [links])], out)
    profile = Profile(options.positive_above)
    with (
        collector_paused(),
        TemporaryDirectory() as folder,
        nullcontext(spool) if spool else Spool() as timed,
        Sorter(Event) as old_links,
    ):
        opener = Opener(options, Path(folder), copies or {})
        rated = [table for path in paths for table in opener.ratings(path, linked=bool(links))]
        linked = opener.links(links, rated) if links else []

        places = count(0, SECOND)
        for batch in _batches(linked, advance):
            old_links.add([replace(e, time=next(places)) for e in batch if e.time == NO_TIME])
            dated = [event for event in batch if event.time != NO_TIME]
            timed.add(dated)
            profile.add(dated)

        clock = count(profile.times[1] + SECOND if profile.times else _FIRST_MADE_UP_TIME, SECOND)
        for batch in _batches(rated, advance):
            dated = [replace(e, time=next(clock)) if e.time == NO_TIME else e for e in batch]
            timed.add(dated)
            profile.add(dated)
        if paths and not any(table.read for table in rated):
            causes = "".join(f"; {cause}" for table in rated for cause in omissions(table))
            raise Failure(
                f"{display_name(paths[0])} has no ratings, so nothing was written{causes}"
            )

        first = min([*(profile.times or ()), *others], default=_FIRST_MADE_UP_TIME)
        start = first // SECOND * SECOND - old_links.count * SECOND
        for batch in _moved(old_links, start):
            timed.add(batch)
            profile.add(batch)
        timed.sort()
        with open_output(out) as log:
            for events, lines in timed.lines():
                log.write(lines)
                advance(events)

    tables: list[Table] = [*rated, *linked]
    warnings = [*opener.warnings, *chain.from_iterable(map(doubts, tables))]
    if options.find_threshold and (middle := middle_of_scale(profile.ratings)) is not None:
        profile.positive_above = middle
        warnings.append(
            f"the ratings are not on a scale of five stars, so those above {middle:g} count as "
            "positive; --positive-above changes that"
        )
    warnings += profile.warnings()
    if options.unrated is None and (doubt := unrated_warning(profile.ratings)):
        warnings.append(doubt)
    if profile.looks_swapped():
        warnings += map(swap_advice, rated[:1])
    return ImportReport(
        timed.count,
        [*chain.from_iterable(map(describe, tables)), *profile.lines()],
        warnings,
        sum(table.bad.count + table.nobody.total() for table in tables),
        profile.positive_above,
    )


def _moved(links: Sorter[Event], start: int) -> Iterator[list[Event]]:
    if links.count and start < EARLIEST_TIME:
        raise Failure("a time in the year 1 leaves no room for the links before it; correct it")
    for batch in links.batches():
        yield [replace(event, time=start + event.time) for event in batch]


def _batches(tables: Sequence[Table], advance: Advance) -> Iterator[list[Event]]:
    for batch in chain.from_iterable(table.batches() for table in tables):
        advance(len(batch))
        yield batch


def _refuse_clashes(tables: list[str], out: str) -> None:
    if tables.count("-") > 1:
        raise BadSetting("only one of --ratings and --links can be standard input")
    for table in tables:
        if "-" not in (table, out) and Path(out).is_file() and Path(out).samefile(table):
            raise BadSetting(f"--out would overwrite the table {display_name(table)}")
