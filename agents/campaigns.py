"""The campaigns agent, partitioned by product.

Consumes opinions, with signals' notes on their authors, and rulings. Keeps each product's recent
reviewers and its campaigns. Emits notes on users to the detectors agent, and alerts to their topic.
"""

from dataclasses import replace
from functools import lru_cache

from agents.agent import LaterAgent
from agents.desk import PRODUCT_INDEXES
from agents.findings import Findings
from agents.state.index import ProductChanges, Ruling
from detection.delivery import Delivery
from detection.events import RULING, TUNE
from detection.notes import Volume
from detection.platform import DailyTotals, Platform
from detection.results import Results
from streams.runtime.merge import Release
from streams.runtime.report import Report
from streams.store.commit import Writes


class Campaigns(LaterAgent):
    topic = "by-campaign"
    names_others = is_by_product = True

    def prepare(self) -> None:
        place = self.client, self.settings.namespace, self.id
        self._indexes = [index(*place) for index in PRODUCT_INDEXES]
        self._results = Results(self.rules, self.platform, self.faults)

    def deliveries(
        self, release: Release[Delivery], writes: Writes, report: Report
    ) -> list[Delivery]:
        # Totals may come early, as a day's are read only from the next day on.
        if volumes := tuple(one.notes[0] for one in release.items if one.event.kind == TUNE):
            self.platform.add(_summed(volumes))
            self.platform.prune(self.detection.horizon)
            self.store_platform(writes)
        self._changes = ProductChanges(self.detection.records, self._results)
        others = [one for one in release.items if one.event.kind != TUNE]
        return super().deliveries(replace(release, items=others), writes, report)

    def take(self, delivery: Delivery) -> None:
        step, event = self.detection, delivery.event
        step.take(delivery)
        if event.kind == RULING:
            rows = self._results.campaigns(step.records.peek(event.subject))
            row = next((row for row in rows if row.id == event.campaign), None)
            self._changes.rulings.append(Ruling(event, row))

    def put_away(self, product: str) -> None:
        """One with campaigns stays, for the indexes."""
        if not self._results.campaigns(self._records.get(product)):
            super().put_away(product)

    def finish_batch(self, findings: Findings, writes: Writes) -> None:
        for index in self._indexes:
            index.update(self._changes, writes)
        self.announce(self._changes.announced, writes)


@lru_cache(maxsize=1)
def _summed(volumes: tuple[Volume, ...]) -> DailyTotals:
    """All of a worker's partitions get the same ones."""
    platform = Platform()
    for volume in volumes:
        platform.add(volume.days)
    return platform.days
