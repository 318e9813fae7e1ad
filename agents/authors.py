"""The authors agent, partitioned by user.

Consumes opinions, with signals' notes on their products. Keeps how new each author is, and what
else they said lately. Emits notes on the author, and daily totals, to the campaigns agent.
"""

from agents.agent import LaterAgent
from detection.delivery import Delivery
from detection.events import DAY, TUNE, Event
from detection.notes import Volume
from streams.runtime.batches import Routed
from streams.runtime.merge import Release
from streams.runtime.report import Report
from streams.runtime.stage import View
from streams.store.commit import Writes
from streams.store.keys import EVERY_PARTITION


class Authors(LaterAgent):
    topic = "by-author"

    def apply(self, release: Release[Delivery], view: View, writes: Writes, report: Report) -> bool:
        """A day's totals are read only from the next day on, so they go out as the day ends."""
        changed, totals = super().apply(release, view, writes, report), self.state.totals
        (epoch, time), (now_epoch, now) = release.since, self.state.watermark
        if not totals or (now_epoch == epoch and (now == time or now // DAY <= min(totals))):
            return changed
        campaigns = Routed[Delivery]("campaigns")
        campaigns.append(
            EVERY_PARTITION, Delivery(Event(time, TUNE, ""), [Volume(dict(totals))], own=False)
        )
        self.send(campaigns, epoch, release.produced_at, writes)
        totals.clear()
        return True
