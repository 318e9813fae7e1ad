"""Indexes: what an agent keeps beside its records, so that reads cost by the page.

An index is updated once for each batch, in the batch's own commit. It may read its keys from Redis,
which then has everything up to the batch before.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from detection.events import Event
from detection.records import Recommender, Traffic
from detection.results import Results
from detection.rows import CampaignRow, Status
from detection.signals.signal import Assessment
from detection.verdicts import Verdict
from streams.store.commit import Writes
from streams.store.connection import Client
from streams.store.keys import StageId, stage_key

Changes = TypeVar("Changes")


class Decision(NamedTuple):
    """An override, an erasure or a change of threshold. One partition alone reports each."""

    event: Event
    took_effect: bool
    """False for a straggler that a newer decision, or the user's erasure, had overtaken."""
    found: Assessment
    """What the signals said of the user just after it."""


class Ruling(NamedTuple):
    event: Event
    campaign: CampaignRow | None
    """Just after it. None if the product has no such campaign."""


@dataclass
class UserChanges:
    """One batch of the detectors agent."""

    records: Mapping[str, Recommender]
    """Those that may have changed, as they now are."""
    results: Results
    dropped: Sequence[str] = ()
    """Erased users. One who has come back within the batch is in `records` too."""
    decisions: list[Decision] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    announced: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Values and keys for the decisions topic, which an index adds."""

    @cached_property
    def standings(self) -> dict[str, tuple[Status, float]]:
        """The status and score of each of `records` that has a row."""
        standing = self.results.standing
        return {user: standing(one) for user, one in self.records.items() if one.has_row()}


@dataclass
class ProductChanges:
    """One batch of the campaigns agent."""

    records: Mapping[str, Traffic]
    """Of those that may have changed, at least the ones with campaigns."""
    results: Results
    rulings: list[Ruling] = field(default_factory=list)
    announced: list[tuple[bytes, bytes]] = field(default_factory=list)
    """Values and keys for the decisions topic, which an index adds."""


class Index(ABC, Generic[Changes]):
    def __init__(self, client: Client, namespace: str, stage: StageId) -> None:
        self.client, self.namespace, self.stage = client, namespace, stage

    def key(self, name: str) -> str:
        return stage_key(self.namespace, self.stage, name)

    @abstractmethod
    def update(self, changes: Changes, writes: Writes) -> None: ...
