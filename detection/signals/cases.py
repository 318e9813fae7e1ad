"""Cases against accounts that share something, and the rings that those cases add up to."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from hashlib import blake2b
from math import log1p
from statistics import median_low
from typing import Final

from msgspec import Struct, json

from detection.events import POSITIVE, iso_date
from detection.rows import RingRow

SMALLEST_RING: Final = 4
_MOST_DEEDS: Final = 48
_MOST_NAMED: Final = 5


class Deed(Struct, array_like=True, frozen=True, gc=False):
    """An opinion that is held against its author."""

    time: int
    product: str
    opinion: int
    tie: str
    """Stands for what was shared. It may differ between transports, so only equality may count."""
    kind: str = ""
    """What sort of thing that is, where a signal knows several."""


class Case(Struct, array_like=True, gc=False):
    """It names nobody, and outlives the retention as the reason for a flag."""

    opened: int
    deeds: list[Deed] = []

    def add(self, deed: Deed) -> None:
        is_new = all((one.product, one.tie) != (deed.product, deed.tie) for one in self.deeds)
        if is_new and len(self.deeds) < _MOST_DEEDS:
            self.deeds.append(deed)

    def score(self, threshold: float) -> float:
        """On the evidence test's scale, so that one list ranks all who are flagged."""
        return round(threshold + log1p(self._products()), 3)

    def nats(self, threshold: float) -> float:
        """Each product counts in full, so that new targets bring a trusted ring back."""
        return threshold * self._products()

    def _products(self) -> int:
        return len({deed.product for deed in self.deeds})


def name_rings(
    signal: str,
    cases: Mapping[str, Case],
    trusted: Set[str],
    threshold: float,
    reason: Callable[[str, Sequence[Deed]], str],
) -> Iterator[RingRow]:
    """Accounts that ties connect are a ring. `reason` takes a phrase for them, and their deeds.

    The first case names a ring, so its id stays as it grows, and whoever is trusted.
    """
    taken = Counter[tuple[int, str]]()
    named = (
        (min((cases[user].opened, cases[user].deeds[0].product) for user in ring), sorted(ring))
        for ring in _connected(cases)
        if len(ring) >= SMALLEST_RING
    )
    for name, ring in sorted(named):
        taken[name] += 1
        identity = blake2b(json.encode((signal, name, taken[name])), digest_size=8).hexdigest()
        if members := [user for user in ring if user not in trusted]:
            deeds = [deed for user in members for deed in cases[user].deeds]
            who = f"{len(members):,} accounts" if members[1:] else "1 account, and others,"
            score = median_low([cases[user].score(threshold) for user in members])
            products = sorted({deed.product for deed in deeds})
            yield RingRow(identity, members, products, reason(who, deeds), score, signal)


def verb(deeds: Iterable[Deed]) -> str:
    sides = {"praised" if deed.opinion == POSITIVE else "ran down" for deed in deeds}
    return " or ".join(sorted(sides))


def products_of(deeds: Iterable[Deed]) -> str:
    """
    >>> products_of([Deed(0, "mug", 1, ""), Deed(10**11, "mug", 1, ""), Deed(5, "pan", 1, "")])
    '2 products: mug from 1970-01-01 to 1970-01-02, pan on 1970-01-01'
    """
    times = defaultdict(list)
    for deed in sorted(deeds, key=lambda deed: (deed.time, deed.product)):
        times[deed.product].append(deed.time)
    named = [f"{product} {period(some[0], some[-1])}" for product, some in times.items()]
    if len(named) == 1:
        return named[0]
    return f"{len(named):,} products: {listed(named)}"


def listed(named: Sequence[str]) -> str:
    more = len(named) - _MOST_NAMED
    return ", ".join(named[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def period(start: int, end: int) -> str:
    first, last = iso_date(start), iso_date(end)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _connected(cases: Mapping[str, Case]) -> Iterator[set[str]]:
    sharers = defaultdict(list)
    for user, case in cases.items():
        for deed in case.deeds:
            sharers[deed.tie].append(user)
    seen: set[str] = set()
    for first in cases:
        ring, waiting = set(), [first]
        while waiting:
            if (user := waiting.pop()) not in seen:
                seen.add(user)
                ring.add(user)
                waiting += [one for deed in cases[user].deeds for one in sharers.pop(deed.tie, ())]
        if ring:
            yield ring
