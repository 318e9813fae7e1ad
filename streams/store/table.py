"""A table whose records live in Redis, behind a bounded cache."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from math import ceil
from typing import Any, Final

import msgspec

from detection.table import Prune, Record, Table, WithMembers
from streams.store.commit import Writes
from streams.store.members import LazyMemberHash, MemberHash
from streams.store.records import EXTERNAL, RecordStore, external_header

# Of the cache's entries, beside the stored bytes; measured with tracemalloc.
_BYTES_PER_RECORD: Final = 150
_BYTES_PER_EXTERNAL_MEMBER: Final = 100
_KEPT_OF_LIMIT: Final = 0.98

_encoder = msgspec.msgpack.Encoder()
_encode, _encode_into = _encoder.encode, _encoder.encode_into


class StoredTable(Table[Record]):
    """The dict itself holds the records that are being changed.

    The cache holds records as they are stored. That takes a tenth of the memory, and decoding one
    is quicker than walking objects that have left the processor's caches. Only records that are
    loaded with thousands of members stay decoded.
    """

    def __init__(self, store: RecordStore[Record]) -> None:
        super().__init__(store.spec.record)
        self.store = store
        self.cached_bytes = 0
        self.hits = self.misses = 0
        self._cache: dict[str, bytes | Record] = {}
        """Oldest first."""
        self._peeked: dict[str, Record] = {}
        self._absent: set[str] = set()
        self.dropped: list[str] = []
        self._unwritten: dict[str, bytes] = {}
        self._buffer = bytearray()
        self._blank = _encode(self.create())

    def prefetch(self, names: Iterable[str]) -> None:
        """Load in one round trip what a batch is about to use."""
        # Not `set.difference`, which walks the whole of anything but a set or a plain dict.
        wanted = ({name for name in names if name not in self} if self else {*names}) - self._absent
        cache, store = self._cache, self.store
        missing = {name for name in wanted if name not in cache}
        self.hits += len(wanted) - len(missing)
        self.misses += len(missing)
        for name, blob in store.blobs(list(missing)) if missing else ():
            stays_decoded = store.spec.whole and blob.startswith(EXTERNAL)
            self._hold(name, store.decode(name, blob) if stays_decoded else blob)
            missing.remove(name)
        self._absent |= missing

    def prefetch_members(self, members: Mapping[str, Iterable[str]]) -> None:
        self.prefetch(members)
        large: dict[str, Any] = {name: self.peek(name) for name in members if self._is_large(name)}
        lazy = {name: record.members for name, record in large.items()}
        wanted = {name: some for name, one in lazy.items() if (some := one.ask(members[name]))}
        for name, found in self.store.members_of_many(wanted).items() if wanted else ():
            lazy[name].update(found)

    def __missing__(self, name: str) -> Record:
        if (held := self._cache.pop(name, None)) is not None:
            self.cached_bytes -= _size(held)
            record = self._peeked.pop(name, None) or self._decoded(name, held)
        elif name in self._absent:
            record = self.create()
        else:
            self.prefetch([name])
            return self[name]
        self[name] = record
        return record

    def peek(self, name: str) -> Record | None:
        if (record := self.get(name) or self._peeked.get(name)) is not None:
            return record
        if name not in self._absent and name not in self._cache:
            self.prefetch([name])
        if name in self._absent:
            return None
        record = self._peeked[name] = self._decoded(name, self._cache[name])
        return record

    def pages(self, prune: Prune[Record] | None = None) -> Iterator[list[tuple[str, Record]]]:
        """`prune` is tried on a copy, so that only records that change are written again."""
        for page in self.store.blob_pages():
            copies = []
            for name, blob in page:
                copies.append((name, copy := self._decoded(name, blob)))
                if prune:
                    prune(copy)
                    encode = self._without_members if blob.startswith(EXTERNAL) else _encode
                    if encode(copy) != blob:
                        prune(self[name])
            yield copies

    def member_pages(self, name: str) -> Iterator[list[tuple[str, Any]]]:
        return self.store.member_pages(name)

    def drop(self, name: str) -> None:
        self[name]
        del self[name]
        self._unwritten.pop(name, None)
        self._absent.add(name)
        self.dropped.append(name)

    def put_away(self, name: str) -> None:
        """Encode a record that the batch has done with, while the processor still has it cached."""
        inline = self.store.spec.inline
        if name in self and not (inline and _is_outgrown(self[name], inline)):
            self._keep_inline(name, self.pop(name))

    def flush(self, writes: Writes) -> None:
        """Add the changes to `writes`. If those are not committed, discard this table."""
        self._peeked.clear()
        if not (self or self._unwritten or self.dropped or self._absent):
            return
        store, inline, unwritten = self.store, self.store.spec.inline, self._unwritten
        for name in self.dropped if inline else ():
            writes.delete(store.members_key(name))
            writes.delete(store.order_key(name))
        for name, record in self.items():
            if inline and _is_outgrown(record, inline):
                self._keep_external(name, record, writes)
            else:
                self._keep_inline(name, record)
        blank = [name for name in self._absent if unwritten.pop(name, None)]
        writes.add("HDEL", store.key, self.dropped + blank)
        fields: list[Any] = [*chain.from_iterable(unwritten.items())]
        writes.add("HSET", store.key, fields)
        self.clear()
        self._absent, self._unwritten, self.dropped = set(), {}, []

    def evict(self, amount: int) -> None:
        """Forget about this many bytes, of the records unchanged for longest."""
        target, oldest = self.cached_bytes - amount, []
        for name, held in self._cache.items():
            if self.cached_bytes <= target:
                break
            self.cached_bytes -= _size(held)
            oldest.append(name)
        for name in oldest:
            del self._cache[name]

    def _keep_inline(self, name: str, record: Record) -> None:
        _encode_into(record, self._buffer)
        blob = self._unwritten[name] = bytes(self._buffer)  # Without the encoder's spare room.
        if blob == self._blank:
            self._absent.add(name)
        else:
            self._hold(name, blob)

    def _keep_external(self, name: str, record: Any, writes: Writes) -> None:
        store = self.store
        if type(record.members) is dict and store.spec.whole:
            record.members = MemberHash(record.members, stored=False)
        elif type(record.members) is dict:
            record.members = LazyMemberHash(record.members, partial(store.members, name), 0)
        if time_of := store.spec.time_of:
            record.members.order(store.order_key(name), time_of, writes)
        record.members.flush(store.members_key(name), writes)
        blob = self._unwritten[name] = self._without_members(record)
        self._hold(name, record if store.spec.whole else blob)

    def _hold(self, name: str, held: bytes | Record) -> None:
        self._absent.discard(name)
        self._cache[name] = held
        self.cached_bytes += _size(held)

    def _without_members(self, record: Any) -> bytes:
        header = external_header(record.members.unsorted if self.store.spec.time_of else None)
        return header + _encode(msgspec.structs.replace(record, members={}))

    def _is_large(self, name: str) -> bool:
        """Whether its members are read one by one."""
        held: Any = self.get(name) or self._cache.get(name, b"")
        if type(held) is bytes:
            return held.startswith(EXTERNAL)
        return type(held.members) is LazyMemberHash

    def _decoded(self, name: str, held: bytes | Record) -> Record:
        return self.store.decode(name, held, packed=True) if isinstance(held, bytes) else held


class WrittenTable(StoredTable[Record]):
    """Records that are written and dropped unread, and so are never cached."""

    def __init__(self, store: RecordStore[Record]) -> None:
        super().__init__(store)
        self._was_empty = store.is_empty()

    def may_have_any(self) -> bool:
        return not self._was_empty or bool(self)

    def drop(self, name: str) -> None:
        self.pop(name, None)
        self.dropped.append(name)

    def flush(self, writes: Writes) -> None:
        self._was_empty &= not self
        writes.add("HDEL", self.store.key, self.dropped)
        writes.add(
            "HSET", self.store.key, [p for k, one in self.items() for p in (k, _encode(one))]
        )
        self.clear()
        self.dropped = []


def _is_outgrown(record: Any, inline: int) -> bool:
    if isinstance(record, WithMembers) and record.is_packed():
        return False
    return len(record.members) > inline or type(record.members) is not dict


def _size(held: Any) -> int:
    if type(held) is bytes:
        return _BYTES_PER_RECORD + len(held)
    return _BYTES_PER_RECORD + _BYTES_PER_EXTERNAL_MEMBER * len(held.members)


def trim(tables: list[StoredTable[Any]], limit: int) -> int:
    """Bring the tables' caches within `limit` bytes together, and return their size."""
    if (total := sum([table.cached_bytes for table in tables])) <= limit:
        return total
    # Each gives up the same share, and a little more, so that the next commits need not.
    share = 1 - _KEPT_OF_LIMIT * limit / total
    for table in tables:
        table.evict(ceil(share * table.cached_bytes))
    return sum([table.cached_bytes for table in tables])
