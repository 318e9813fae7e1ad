"""A campaign as result files and routes show it."""

from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import astuple

from detection.events import iso_time
from detection.signals.campaigns.record import Campaign, CampaignStatus
from detection.signals.runs.marks import MINUTE, MINUTES_A_DAY, date_of
from detection.signals.runs.odds import one_in


class CampaignRow(Struct, frozen=True):
    id: str
    kind: Literal["push", "attack"]
    start: str
    end: str
    accounts: int
    status: CampaignStatus
    reason: str
    score: float
    """How unlikely the run is by chance, in natural log units."""


class CampaignChange(CampaignRow, frozen=True):
    """A row of campaigns.jsonl, and a message on the campaigns topic."""

    product: str
    time: str
    revision: int
    """Counts the campaign's changes from 1. A redelivery has the same `id` and `revision`."""


def campaign_rows(record: Any) -> list[CampaignRow]:
    """A product's campaigns, oldest first, from its record at the campaigns step, if any."""
    return [_row(campaign) for campaign in record.campaigns.campaigns] if record else []


def change_of(campaign: Campaign, product: str, time: int) -> CampaignChange:
    return CampaignChange(*astuple(_row(campaign)), product, iso_time(time), campaign.revision)  # type: ignore[call-arg]


def _row(campaign: Campaign) -> CampaignRow:
    return CampaignRow(
        campaign.id,
        "attack" if campaign.side else "push",
        iso_time(campaign.start),
        iso_time(campaign.end),
        campaign.accounts,
        campaign.status,
        _reason(campaign),
        round(campaign.score, 3),
    )


def _reason(campaign: Campaign) -> str:
    first, last = date_of(campaign.start // MINUTE), date_of(campaign.end // MINUTE)
    when = f"on {first}" if first == last else f"from {first} to {last}"
    earlier, monthly = campaign.liked + campaign.disliked, campaign.pace * 30 * MINUTES_A_DAY
    pace = f"about {monthly:,.0f}" if monthly >= 1 else "less than one"
    before = (
        f"Until then {campaign.liked:,} of {earlier:,} liked it, and {pace} came in a month."
        if earlier
        else "No earlier opinion of it is known."
    )
    debuts = "all" if campaign.debuts == campaign.accounts else f"{campaign.debuts:,}"
    return (
        f"{campaign.accounts:,} new accounts {'ran it down' if campaign.side else 'praised it'} "
        f"{when}. For {debuts} of them it was their first opinion, as it is for "
        f"{campaign.first_timers:.0%} of the platform's. {before} "
        f"The odds of that from an honest audience are about {one_in(campaign.score)}."
    )
