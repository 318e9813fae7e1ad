"""The events of imported tables as rows of numbers on disk, sorted once and read many times."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, count, pairwise
from operator import attrgetter
from typing import Any, Final, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from detection.events import NEGATIVE, NO_OPINION, NO_RATING, POSITIVE, SECOND, Event, iso_time
from streams.decoding import encode_event
from streams.decoding.times import SECONDS_BELOW

Rows = NDArray[Any]

_FIELDS: Final = ("time", "kind", "user", "subject", "opinion", "rating")
"""The first fields of an event, which are all that a table gives."""
_IDS: Final = ("user", "subject")
_ROW: Final = np.dtype({"names": _FIELDS, "formats": ("i8", "i1", "i4", "i4", "i1", "f8")})

_BATCH_ROWS: Final = 2_000
_SORTED_AT_ONCE: Final = 300_000
_MOST_PASSES: Final = 50


class Spool:
    """Add events in any order, sort, then read. Memory holds each id once.

    >>> with Spool() as spool:
    ...     spool.add([Event(2, 7, "bob", "pan", 0, 5.0), Event(1, 7, "ann", "pan", 0, 1.0)] * 2)
    ...     spool.sort()
    ...     [(event.user, event.opinion) for batch in spool.batches(2.5) for event in batch]
    [('ann', -1), ('bob', 1)]
    """

    def __init__(self) -> None:
        self.count = 0
        """Repeats included."""
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._sizes: list[int] = []
        """The rows in each batch of the file."""
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        self._ids: NDArray[np.object_] = np.empty(0, object)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def add(self, events: list[Event]) -> None:
        rows = np.empty(len(events), _ROW)
        for name in _FIELDS:
            values = map(attrgetter(name), events)
            numbers = map(self._numbers.__getitem__, values) if name in _IDS else values
            rows[name] = np.fromiter(numbers, _ROW[name], len(events))
        self._file.write(rows.tobytes())
        self._sizes.append(len(rows))
        self.count += len(rows)

    def sort(self) -> None:
        """Ids are numbered again in their own order, so that rows compare as events do."""
        ids = sorted(self._numbers)
        ranks = np.argsort(np.fromiter(map(self._numbers.__getitem__, ids), np.int32, len(ids)))
        self._ids, self._numbers = np.array(ids, object), {}
        file, sizes = tempfile.TemporaryFile(), []  # noqa: SIM115
        for rows in self._spans():
            for name in _IDS:
                rows[name] = ranks[rows[name]]
            file.write((rows := _in_order(rows)).data)
            # Rows of one time stay in one batch, as the threshold may change their order.
            starts = np.searchsorted(rows["time"], np.unique(rows["time"][::_BATCH_ROWS]))
            sizes += np.diff(starts, append=len(rows)).tolist()
        self._file.close()
        self._file, self._sizes = file, sizes

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """The log, as `encode_event` writes it, in parts of so many events."""
        for rows in chain.from_iterable(map(_cut, self._stored())):
            seconds, fraction = np.divmod(rows["time"], SECOND)
            times = seconds.tolist()
            for at in np.flatnonzero(fraction | (abs(seconds) >= SECONDS_BELOW)).tolist():
                times[at] = iso_time(int(rows["time"][at]))
            values = zip(times, *(self._ids[rows[name]] for name in _IDS), strict=True)
            forms = map(_form, *(rows[name].tolist() for name in ("kind", "opinion", "rating")))
            yield len(rows), b"".join(forms) % tuple(map(orjson.dumps, chain.from_iterable(values)))

    def rows(self, positive_above: float) -> Iterator[Rows]:
        """What a reader makes of the log: every rating has its opinion, and nothing repeats."""
        for stored in self._stored():
            rows = stored.copy()
            is_open = (rows["opinion"] == NO_OPINION) & (rows["rating"] != NO_RATING)
            by_rating = np.where(rows["rating"] > positive_above, POSITIVE, NEGATIVE)
            rows["opinion"] = np.where(is_open, by_rating, rows["opinion"])
            if is_open.any() and stored["opinion"].any():
                rows = _in_order(rows)
            repeats = np.flatnonzero(rows[1:] == rows[:-1])
            yield from _cut(np.delete(rows, repeats) if len(repeats) else rows)

    def batches(self, positive_above: float) -> Iterator[list[Event]]:
        """`rows`, as events that share their ids."""
        for rows in self.rows(positive_above):
            columns = (self._ids[rows[name]] if name in _IDS else rows[name] for name in _FIELDS)
            yield list(map(Event, *(column.tolist() for column in columns)))

    def _stored(self) -> Iterator[Rows]:
        offset = 0
        for size in self._sizes:
            self._file.seek(offset)
            offset += len(data := self._file.read(size * _ROW.itemsize))
            yield np.frombuffer(data, _ROW)

    def _spans(self) -> Iterator[Rows]:
        """The rows of one span of time after another. Each takes a pass over the file."""
        if not self.count:
            return
        passes, step = min(_MOST_PASSES, self.count // _SORTED_AT_ONCE + 1), 100
        sample = np.sort(np.concatenate([rows["time"][::step].copy() for rows in self._stored()]))
        cuts = np.unique(sample[np.arange(1, passes) * len(sample) // passes]).tolist()
        for low, high in pairwise([-(2**63), *cuts, 2**63 - 1]):
            parts = (r.compress((r["time"] >= low) & (r["time"] < high)) for r in self._stored())
            if data := bytearray().join(part.tobytes() for part in parts):
                yield np.frombuffer(data, _ROW)


def _in_order(rows: Rows) -> Rows:
    return rows.take(np.lexsort([rows[name] for name in reversed(_FIELDS)]))


def _cut(rows: Rows) -> Iterator[Rows]:
    return iter(np.array_split(rows, max(1, round(len(rows) / _BATCH_ROWS))))


@lru_cache(maxsize=1 << 10)
def _form(kind: int, opinion: int, rating: float) -> bytes:
    """A line with gaps for its time, user and subject."""
    line = encode_event(Event(0, kind, "%b", "%b", opinion, rating))
    return line.replace(b'"time":0', b'"time":%b').replace(b'"%b"', b"%b") + b"\n"
