"""Why a user is in a ring, and what a ring did, in terms that a moderator can check."""

from collections.abc import Sequence

from detection.events import iso_date
from detection.signals.arrivals.marks import MINUTE
from detection.signals.cases import listed, period
from detection.signals.rings.record import Visit


def member_reason(jobs: Sequence[Visit]) -> str:
    named = [
        f"{job.cohort.product} on {iso_date(job.minute * MINUTE)} with {job.companions}"
        for job in jobs
    ]
    deed = _deed({job.cohort.side for job in jobs}).capitalize()
    return (
        f"{deed} {_products(len(jobs))} in step with the same other accounts: {listed(named)}. "
        f"{_against_usual(jobs)}"
    )


def ring_reason(members: int, jobs: Sequence[Sequence[Visit]]) -> str:
    """`jobs` has the members' visits to each product."""
    named = []
    for visits in jobs:
        minutes = [visit.minute for visit in visits]
        when = period(min(minutes) * MINUTE, max(minutes) * MINUTE)
        named.append(f"{visits[0].cohort.product} ({len(visits)} of them, {when})")
    who = f"{members} accounts" if members > 1 else "1 account, with others not listed,"
    deed = _deed({visit.cohort.side for visits in jobs for visit in visits})
    return (
        f"{who} {deed} the same {_products(len(jobs))} at about the same times: {listed(named)}. "
        f"{_against_usual([max(visits, key=lambda job: job.cohort.size) for visits in jobs])}"
    )


def _against_usual(jobs: Sequence[Visit]) -> str:
    came = sum([job.cohort.size for job in jobs])
    usual = round(sum([job.cohort.expected for job in jobs]))
    return (
        f"Those days brought at least {came:,} such opinions, where the earlier pace gives "
        f"{f'about {usual:,}' if usual else 'less than one'}."
    )


def _deed(sides: set[int]) -> str:
    return " or ".join([("praised", "ran down")[side] for side in sorted(sides)])


def _products(count: int) -> str:
    return "1 product" if count == 1 else f"{count} products"
