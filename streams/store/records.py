"""How records lie in Redis: one hash per table and partition, one MessagePack field per record."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from heapq import nlargest
from typing import Any, Final, Generic

import msgspec

from detection.table import Record
from streams.store.connection import MOST_NAMES, Client
from streams.store.keys import StageId, stage_key
from streams.store.members import LazyMemberHash, MemberHash
from streams.store.packed import packed_type

EXTERNAL: Final = b"\xc1"
"""Starts a record whose members are in their own hash. MessagePack never uses this byte."""
_UNSORTED: Final = EXTERNAL * 2
"""Starts one whose members have no sorted set yet. Two bytes follow, which count them."""


def external_header(unsorted: int | None) -> bytes:
    return EXTERNAL if unsorted is None else _UNSORTED + unsorted.to_bytes(2)


@dataclass(frozen=True)
class TableSpec(Generic[Record]):
    role: str
    name: str
    record: type[Record]
    member: Any = None
    """The type of the values in the record's `members`, if it has any."""
    inline: int = 0
    """With more members than this, they move to a hash of their own."""
    whole: bool = False
    """Whether external members are loaded together with their record."""
    older: Callable[[bytes], Record] | None = None
    """Reads a record of an earlier format."""
    time_of: Callable[[Any], int | None] | None = None
    """Of a member, if they can be listed newest first. None leaves a member out."""
    write_only: bool = False
    """Whether a stage writes its records without ever reading them."""

    @cached_property
    def decode(self) -> Any:
        return msgspec.msgpack.Decoder(self.record).decode

    @cached_property
    def decode_packed(self) -> Any:
        return msgspec.msgpack.Decoder(packed_type(self.record, self.inline)).decode

    @cached_property
    def decode_member(self) -> Any:
        return msgspec.msgpack.Decoder(self.member).decode


class RecordStore(Generic[Record]):
    """Reads one partition of one table."""

    def __init__(
        self, client: Client, namespace: str, spec: TableSpec[Record], stage: StageId
    ) -> None:
        self.spec = spec
        self.key = stage_key(namespace, stage, spec.name)
        self._client = client

    def members_key(self, name: str) -> str:
        return f"{self.key}:{name}"

    def order_key(self, name: str) -> str:
        """A sorted set of a record's external members by time, once they are many."""
        return f"{self.key}-by-time:{name}"

    def newest(self, name: str, since: int, count: int) -> tuple[list[tuple[int, str]], int]:
        """So many of a record's newest members after a time, and how many there are in all."""
        record: Any = self.load([name]).get(name)
        if record is None or self.spec.time_of is None:
            return [], 0
        key, time_of = self.order_key(name), self.spec.time_of
        if type(record.members) is not dict and self._client.zcount(key, "-inf", "+inf"):
            found = self._client.zrevrangebyscore(key, "+inf", f"({since}", 0, count, True)
            total = self._client.zcount(key, f"({since}", "+inf")
            return [(int(time), member.decode()) for member, time in found], total
        times = [(time_of(record.members[member]), member) for member in list(record.members)]
        dated = [(time, member) for time, member in times if time is not None and time > since]
        return nlargest(count, dated), len(dated)

    def is_empty(self) -> bool:
        return not self._client.hlen(self.key)

    def blobs(self, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
        """The stored bytes of those records that exist."""
        return self._fields(self.key, names)

    def load(self, names: Sequence[str]) -> dict[str, Record]:
        return {name: self.decode(name, blob) for name, blob in self.blobs(names)}

    def decode(self, name: str, blob: bytes, packed: bool = False) -> Record:
        """With `packed`, bulky fields are decoded only once they are read."""
        if external := blob.startswith(EXTERNAL):
            unsorted = int.from_bytes(blob[2:4]) if blob.startswith(_UNSORTED) else None
            blob = blob[len(external_header(unsorted)) :]
        try:
            record = (self.spec.decode_packed if packed else self.spec.decode)(blob)
        except msgspec.ValidationError:
            if self.spec.older is None:
                raise
            record = self.spec.older(blob)
        if external and self.spec.whole:
            record.members = MemberHash(self.members(name, None), stored=True)
        elif external:
            record.members = LazyMemberHash({}, partial(self.members, name), unsorted)
        return record  # type: ignore[no-any-return]

    def members(self, name: str, wanted: list[str] | None) -> dict[str, Any]:
        """Some or all of a record's external members."""
        if wanted is None:
            return {user: one for page in self.member_pages(name) for user, one in page}
        decode = self.spec.decode_member
        return {user: decode(blob) for user, blob in self._fields(self.members_key(name), wanted)}

    def members_of_many(self, wanted: Mapping[str, list[str]]) -> dict[str, dict[str, Any]]:
        """The named external members of many records, in one round trip."""
        pipeline, decode = self._client.pipeline(transaction=False), self.spec.decode_member
        asked = [
            (name, members[start : start + MOST_NAMES])
            for name, members in wanted.items()
            for start in range(0, len(members), MOST_NAMES)
        ]
        for name, members in asked:
            pipeline.hmget(self.members_key(name), members)
        found: dict[str, dict[str, Any]] = {name: {} for name in wanted}
        for (name, members), blobs in zip(asked, pipeline.execute(), strict=True):
            found[name] |= {m: decode(b) for m, b in zip(members, blobs, strict=True) if b}
        return found

    def pages(self) -> Iterator[list[tuple[str, Record]]]:
        """Every record, a page at a time. One that is being changed may come twice."""
        for page in self.blob_pages():
            yield [(name, self.decode(name, blob)) for name, blob in page]

    def blob_pages(self) -> Iterator[list[tuple[str, bytes]]]:
        return self._scan(self.key)

    def member_pages(self, name: str) -> Iterator[list[tuple[str, Any]]]:
        decode = self.spec.decode_member
        for page in self._scan(self.members_key(name)):
            yield [(user, decode(blob)) for user, blob in page]

    def _fields(self, key: str, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
        for start in range(0, len(names), MOST_NAMES):
            some = names[start : start + MOST_NAMES]
            for name, blob in zip(some, self._client.hmget(key, some), strict=True):
                if blob is not None:
                    yield name, blob

    def _scan(self, key: str) -> Iterator[list[tuple[str, bytes]]]:
        cursor = 0
        while True:
            cursor, page = self._client.hscan(key, cursor, count=1_000)
            yield [(name.decode(), blob) for name, blob in page.items()]
            if not cursor:
                return
