"""The campaigns agent, partitioned by product.

Consumes opinions, with signals' notes on their authors, and rulings. Keeps each product's recent
reviewers and its campaigns. Emits notes on users to the detectors agent, and alerts to their topic.
"""

from functools import lru_cache

import msgspec

from agents.agent import LaterAgent
from agents.deliveries import Delivery
from agents.desk import PRODUCT_INDEXES
from agents.findings import Findings
from agents.state.index import ProductChanges, Ruling
from agents.state.tables import TRAFFIC
from detection.events import ERASE, RULING
from detection.platform import DailyTotals, Platform
from detection.signals.campaigns.rows import campaign_rows
from detection.signals.notes import Volume
from detection.signals.signal import Context
from detection.steps.campaigns import CampaignStep
from streams.broker.protocol import Outgoing
from streams.runtime.merge import Release
from streams.runtime.report import Report
from streams.store.commit import Writes


class Campaigns(LaterAgent):
    names_others = True

    def create_step(self) -> CampaignStep:
        place = self.client, self.settings.namespace, self.id
        self._indexes = [index(*place) for index in PRODUCT_INDEXES]
        return CampaignStep(self.rules, self.platform, self.table(TRAFFIC), self.tombstones)

    def process(self, release: Release[Delivery], writes: Writes, report: Report) -> None:
        detectors, changes = self.deliveries_to("detectors"), ProductChanges(self.detection.records)

        def take(delivery: Delivery) -> None:
            event = delivery.event
            self.detection.take(context := Context(event), delivery.notes)
            if context.to_users:
                detectors.add_notes(event, context.to_users)
            changes.alerts += context.alerts
            if event.kind == RULING:
                rows = [row for row in campaign_rows(context.record) if row.id == event.campaign]
                changes.rulings.append(Ruling(event, bool(context.alerts), next(iter(rows), None)))
            elif event.kind == ERASE:
                changes.erasures.append(event)

        # Totals may come early, as a day's are read only from the next day on.
        if volumes := tuple(one.notes[0] for one in release.items if not one.own):
            self.platform.add(_summed(volumes))
            self.platform.prune(self.detection.horizon)
            self.store_platform(writes)
        deliveries = [one for one in release.items if one.own]
        self.each(self.in_order(deliveries, writes, report), take)
        self.pass_on(detectors, release, writes)
        for index in self._indexes:
            index.update(changes, writes)
        topic, encode = self.settings.campaigns_topic, msgspec.json.encode
        alerts = [Outgoing(topic, encode(one), one.product.encode()) for one in changes.alerts]
        self.outbox.add_outputs(alerts, writes)
        report.details = Findings(alerts=changes.alerts)


@lru_cache(maxsize=1)
def _summed(volumes: tuple[Volume, ...]) -> DailyTotals:
    """All of a worker's partitions get the same ones."""
    platform = Platform()
    for volume in volumes:
        platform.add(volume.days)
    return platform.days
