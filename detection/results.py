"""Turning records into result rows, for every transport alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, TypeVar

from detection.assessor import Assessor
from detection.events import NEVER
from detection.opinions import Opinion, examples, excluded_rows
from detection.paper.detector import Detector
from detection.ratings import Omissions, ballots_of, trusted_tally
from detection.records import Recommender, Traffic, Words, pair_key
from detection.rows import (
    CampaignChange,
    CampaignRow,
    DetectorRow,
    ExcludedRow,
    Listing,
    OpinionRow,
    ProductRow,
    RecommenderRow,
    RingRow,
    detector_rows,
)
from detection.schema import DETECTORS, OMISSIONS, PRODUCTS, RECOMMENDERS, TRAFFIC, WORDS, TableKind
from detection.signals.signal import Campaign, Signal, change_of
from detection.votes import Tally

Row = TypeVar("Row")
Tables = Mapping[TableKind[Any], Mapping[str, Any]]
"""Any records of any tables."""


class StateRows(NamedTuple):
    """The rows of the result files that follow from the state alone, each sorted."""

    detectors: list[DetectorRow]
    recommenders: list[RecommenderRow]
    products: list[ProductRow]
    rings: list[RingRow]
    excluded: list[ExcludedRow]
    examples: list[OpinionRow]


@dataclass
class Extract:
    """All that the rows need of some partitions' records, so that those can be let go."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    campaigns: dict[str, list[CampaignRow]] = field(default_factory=dict)
    omissions: list[tuple[str, Omissions]] = field(default_factory=list)
    detectors: dict[str, Detector] = field(default_factory=dict)
    recommenders: list[RecommenderRow] = field(default_factory=list)
    listings: dict[str, Listing] = field(default_factory=dict)
    in_rings: dict[str, dict[str, Any]] = field(default_factory=dict)
    opinions: list[Opinion] = field(default_factory=list)
    """Those of flagged users, and those that ratings omit or campaigns show."""
    words: dict[str, Words] = field(default_factory=dict)

    def add(self, other: "Extract") -> None:
        for name, theirs in vars(other).items():
            ours = getattr(self, name)
            (ours.update if isinstance(ours, dict) else ours.extend)(theirs)

    def products(self) -> list[ProductRow]:
        omissions: dict[str, list[Omissions]] = {}
        for name, omitted in self.omissions:
            omissions.setdefault(name, []).append(omitted)
        return [
            _product_row(name, tally, self.campaigns.get(name, []), omissions.get(name, ()))
            for name, tally in sorted(self.tallies.items(), key=itemgetter(0))
        ]


class Results(Assessor):
    def extract(self, tables: Tables) -> Extract:
        products, traffic, omissions, detectors, users = (
            tables.get(kind, {}) for kind in (PRODUCTS, TRAFFIC, OMISSIONS, DETECTORS, RECOMMENDERS)
        )
        opinions = [
            Opinion(product, user, ballot)
            for user, one in users.items()
            if one.omitted or one.is_flagged()
            for product, ballot in ballots_of(one)
            if ballot.flagged or ballot.shown_in() or one.is_flagged()
        ]
        words, keys = tables.get(WORDS, {}), (pair_key(*one[:2]) for one in opinions)
        return Extract(
            {name: one.tally for name, one in products.items() if one.has_opinion},
            {name: rows for name, one in traffic.items() if (rows := self.campaigns(one))},
            list(omissions.items()),
            {user: one for user, one in detectors.items() if one.members},
            [self.row(user, one) for user, one in users.items() if one.has_row()],
            self.listings(users.items()),
            self.in_rings(users),
            opinions,
            {key: words[key] for key in keys if key in words},
        )

    def rows(self, found: Extract, newest: int) -> StateRows:
        """What is past the retention goes by the time of the `newest` event."""
        expired = NEVER if self.rules.retention is None else newest + 1 - self.rules.retention
        flagged = [row for row in found.recommenders if row.status == "flagged"]
        rings, campaigns = self._rings(found.in_rings, found.listings), found.campaigns
        return StateRows(
            detector_rows(found.detectors, found.listings),
            sorted(found.recommenders, key=attrgetter("user")),
            found.products(),
            rings,
            excluded_rows(found.opinions, found.omissions, campaigns, expired),
            [
                one.row(found.words.get(pair_key(*one[:2])), campaigns.get(one.product, ()))
                for one in examples(found.opinions, flagged, rings, campaigns, expired)
            ],
        )

    def listings(self, recommenders: Iterable[tuple[str, Recommender]]) -> dict[str, Listing]:
        return {user: listing for user, one in recommenders if (listing := self.listing(one))}

    def recommender(self, user: str, recommender: Recommender | None) -> RecommenderRow | None:
        """None for a user who has neither recommended nor been overridden."""
        return self.row(user, recommender) if recommender and recommender.has_row() else None

    def campaigns(self, traffic: Traffic | None) -> list[CampaignRow]:
        """A product's, oldest first."""
        return self._campaigns(traffic, lambda campaign: campaign.row())

    def campaign_changes(self, product: str, traffic: Traffic, time: int) -> list[CampaignChange]:
        """The same, each as its latest revision."""
        return self._campaigns(traffic, lambda campaign: change_of(campaign, product, time))

    def in_rings(self, recommenders: Mapping[str, Recommender]) -> dict[str, dict[str, Any]]:
        """For each user in a ring, the parts of the signals that say so."""
        naming = [one for one in self._assessors if any(b.in_rings for b in one.behaviours)]
        return {
            user: parts
            for user, one in recommenders.items()
            if one.accused
            and (parts := {s.name: getattr(one, s.name) for s in naming if self._accuses(s, one)})
        }

    def rings(self, recommenders: Mapping[str, Recommender]) -> list[RingRow]:
        accused = {user: one for user, one in recommenders.items() if one.accused}
        return self._rings(self.in_rings(accused), self.listings(accused.items()))

    def _rings(
        self, in_rings: Mapping[str, Mapping[str, Any]], listings: Mapping[str, Listing]
    ) -> list[RingRow]:
        trusted = {user for user in in_rings if listings.get(user) == "trust"}
        rings: list[RingRow] = []
        for signal in self._assessors:
            members = sorted(user for user, parts in in_rings.items() if signal.name in parts)
            try:
                rings += signal.rings({u: in_rings[u][signal.name] for u in members}, trusted)
            except Exception as error:
                self.faults.contain(signal.name, error)
        return sorted(rings, key=attrgetter("id"))

    def _campaigns(self, traffic: Traffic | None, show: Callable[[Campaign], Row]) -> list[Row]:
        rows: list[Row] = []
        for signal in self._raisers if traffic is not None else ():
            try:
                rows += map(show, signal.campaigns(getattr(traffic, signal.name)))
            except Exception as error:
                self.faults.contain(signal.name, error)
        return rows

    @cached_property
    def _raisers(self) -> list[Signal[Any]]:
        return [one for one in self._signals if type(one).campaigns is not Signal.campaigns]


def _product_row(
    name: str, tally: Tally, campaigns: list[CampaignRow], omissions: Sequence[Omissions]
) -> ProductRow:
    trusted, mean = tally, tally.mean()
    if omissions:
        dismissed = {campaign.id for campaign in campaigns if campaign.status == "dismissed"}
        trusted = trusted_tally(tally, omissions, dismissed)
    return ProductRow(
        name,
        tally.liked,
        tally.disliked,
        mean,
        trusted.liked,
        trusted.disliked,
        trusted.mean() if omissions else mean,
        campaigns,
    )
