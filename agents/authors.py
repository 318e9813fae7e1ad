"""The authors agent, partitioned by user.

Consumes opinions, with signals' notes on their products. Keeps how new each author is, and what
else they said lately. Emits notes on the author, and daily totals, to the campaigns agent.
"""

from agents.agent import LaterAgent
from agents.deliveries import Delivery
from agents.state.tables import AUTHORS
from detection.events import DAY, PRODUCT_KINDS, TUNE, Event
from detection.signals.notes import Volume
from detection.signals.signal import Context
from detection.steps.authors import AuthorStep
from streams.runtime.batches import EVERY_PARTITION
from streams.runtime.merge import Release
from streams.runtime.report import Report
from streams.runtime.stage import View
from streams.store.commit import Writes


class Authors(LaterAgent):
    detection: AuthorStep

    def create_step(self) -> AuthorStep:
        step = AuthorStep(self.rules, self.platform, self.table(AUTHORS), self.tombstones)
        step.totals = self.state.totals
        return step

    def apply(self, release: Release[Delivery], view: View, writes: Writes, report: Report) -> bool:
        """A day's totals are read only from the next day on, so they go out as the day ends."""
        changed, totals = super().apply(release, view, writes, report), self.state.totals
        (epoch, time), (now_epoch, now) = release.since, self.state.watermark
        if not totals or (now_epoch == epoch and (now == time or now // DAY <= min(totals))):
            return changed
        campaigns = self.deliveries_to("campaigns")
        campaigns.append(
            EVERY_PARTITION, Delivery(Event(time, TUNE, ""), [Volume(dict(totals))], own=False)
        )
        self.pass_on(campaigns, release, writes)
        totals.clear()
        return True

    def process(self, release: Release[Delivery], writes: Writes, report: Report) -> None:
        deliveries = self.in_order(release.items, writes, report)
        campaigns = self.deliveries_to("campaigns")

        def take(delivery: Delivery) -> None:
            event = delivery.event
            if not self.detection.take(context := Context(event), delivery.notes):
                return
            if event.kind not in PRODUCT_KINDS:
                campaigns.route(event)
            elif context.onward:
                campaigns.add(event.subject, Delivery(event, context.onward))

        self.each(deliveries, take)
        self.pass_on(campaigns, release, writes)
