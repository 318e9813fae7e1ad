"""Where the logic keeps its records."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any, Final, Generic, TypeVar

from msgspec import Struct

Record = TypeVar("Record")
Value = TypeVar("Value")
Prune = Callable[[Record], object]

BULKY: Final = "bulky"
Bulky = Annotated[Value, BULKY]
"""A large field that many events leave alone. A worker decodes it only once it is read, so an
upgrade must rewrite it if its form changes.
"""


class WithMembers(Struct, array_like=True, gc=False):
    """A record with a dict of `members`. A worker can often do these without decoding that."""

    def has(self: Any, name: str) -> bool:
        return self.members.get(name) is not None

    def put(self: Any, name: str, member: Any) -> None:
        self.members[name] = member

    def is_packed(self) -> bool:
        """Whether the members are few, and still undecoded."""
        return False


class Table(dict[str, Record], Generic[Record]):
    """Records by id. Indexing is for changing a record, and creates it if need be.

    The pipeline subclasses this to load from Redis, so the logic must not iterate over a table.

    >>> table = Table(list)
    >>> table["amy"].append(1)
    >>> table.peek("amy"), table.peek("bob")
    ([1], None)
    """

    def __init__(self, create: Callable[[], Record]) -> None:
        super().__init__()
        self.create = create

    def __missing__(self, key: str) -> Record:
        record = self[key] = self.create()
        return record

    def peek(self, key: str) -> Record | None:
        """The record, if there is one, for reading only."""
        return self.get(key)

    def prefetch(self, keys: Iterable[str]) -> None:
        """Say that these records are about to be used."""

    def prefetch_members(self, members: Mapping[str, Iterable[str]]) -> None:
        """The same, with the members that are wanted of each."""

    def may_have_any(self) -> bool:
        return bool(self)

    def pages(self, prune: Prune[Record] | None = None) -> Iterator[list[tuple[str, Record]]]:
        """Every record, for reading only. Some may be copies, without their many members.

        `prune` may first change each for good, apart from its members.
        """
        if prune:
            for record in self.values():
                prune(record)
        yield list(self.items())

    def member_pages(self, key: str) -> Iterator[list[tuple[str, Any]]]:
        """The members of a record whose `members` is not a plain dict."""
        return iter(())

    def drop(self, key: str) -> None:
        self.pop(key, None)
