"""Whether two cohorts have more members in common than chance and taste would give them."""

from collections.abc import Sequence
from functools import lru_cache
from math import exp, log
from struct import unpack
from typing import NamedTuple

from detection.signals.arrivals.marks import activity_of
from detection.signals.rings.constants import RING
from detection.signals.rings.record import Cohort, Visit


class Link(NamedTuple):
    strength: float
    """A log likelihood ratio."""
    turnout: float
    """The part of the smaller cohort that is in both."""


class Group(NamedTuple):
    """Visits that links join, and the accounts that make those links."""

    visits: list[Visit]
    links: list[Link]
    """The one that brought in each visit. The first visit has the second's."""
    companions: set[int]


def group_around(latest: Visit, others: Sequence[Visit], own: int) -> Group:
    """Grow a maximum spanning tree, by Prim's algorithm. `own` is the user's checksum."""
    visits, links, companions = [latest], list[Link](), set[int]()
    waiting, best = dict(enumerate(others)), dict[int, Link]()
    while True:
        cohort = visits[-1].cohort
        among = set(memoryview(cohort.members).cast("H")).intersection
        for index, visit in waiting.items():
            if len(among(memoryview(visit.cohort.members).cast("H"))) < RING.fewest:
                continue
            link, shared = _link(cohort, visit.cohort)
            if link.strength >= RING.least_link:
                companions.update(shared)
                best[index] = max(link, best.get(index, link))
        if not best:
            return Group(visits, links[:1] + links, companions - {own})
        nearest = max(best, key=best.__getitem__)
        links.append(best.pop(nearest))
        visits.append(waiting.pop(nearest))


def checksums(packed: bytes) -> tuple[int, ...]:
    return unpack(f"<{len(packed) // 2}H", packed)


def members_of(cohort: Cohort) -> dict[int, int]:
    """The levels of each listed member, by checksum. For reading only."""
    return _members(cohort.members, cohort.levels)


@lru_cache(maxsize=4096)  # A cohort's members mostly hold the same other cohorts.
def _link(one: Cohort, other: Cohort) -> tuple[Link, tuple[int, ...]]:
    """Their link, and the members of both cohorts.

    Each member of the smaller is in the larger either at the observed rate, or by chance. The
    user who holds both is no evidence, so one member is left out.
    """
    shared = members_of(one).keys() & checksums(other.members)
    small, large = (one, other) if one.size <= other.size else (other, one)
    ours, theirs, count = members_of(small), members_of(large), len(shared) - 1
    asked = max(count, len([1 for member in ours if member < large.limit]) - 1)
    chances, reach = 0.0, max(large.visitors / large.monthly, large.fame)
    for member in sorted(shared):
        visits = reach * activity_of(max(ours[member], theirs[member]))
        chances += log(large.share * (1 - (1 - RING.kindred) * exp(-visits)))
    chance, turnout = exp(chances / len(shared)), min(RING.most_turnout, count / asked)
    if turnout <= chance:
        return Link(0, 0), ()
    missing = (asked - count) * log((1 - turnout) / (1 - chance))
    return Link(count * log(turnout / chance) + missing, turnout), tuple(shared)


@lru_cache(maxsize=4096)
def _members(members: bytes, levels: bytes) -> dict[int, int]:
    return dict(zip(checksums(members), levels, strict=True))
