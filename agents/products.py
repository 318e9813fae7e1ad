"""The products agent, partitioned by product.

Consumes every event from the intakes, and drops repeats. Keeps who said what about each product,
and its tally. Emits each event to the detectors agent, and signals' notes to later agents.
"""

from collections.abc import Iterable, Mapping

from agents.agent import Agent, due_after
from agents.state.tables import PRODUCTS
from detection.delivery import Delivery
from detection.events import ERASE, Event
from detection.interactions import Interaction
from streams.runtime.merge import Release
from streams.runtime.report import Report
from streams.store.commit import Writes
from streams.store.keys import stage_key
from streams.store.repeats import Repeats


class Products(Agent[Event]):
    topic = "by-product"
    names_others = is_by_product = True
    item = Event
    time_of = staticmethod(due_after)

    def prepare(self) -> None:
        namespace = self.settings.namespace
        blocks, unordered = (stage_key(namespace, self.id, name) for name in ("seen", "strays"))
        self._repeats = Repeats(self.client, blocks, unordered, self.rules.retention)

    def deliveries(self, release: Release[Event], writes: Writes, report: Report) -> list[Delivery]:
        events, state = self.accepted(sorted(release.items), writes, report), self.state
        received = len(self._ours(events))
        since, until = release.since[1], state.watermark[1]
        any_ahead = state.ahead_until >= since
        late, on_time, ahead = self._repeats.new(events, since, until, any_ahead, writes)
        if ahead:
            state.ahead_until = max(state.ahead_until, ahead[-1].time)
        new = late + on_time + ahead
        state.newest_event = max([state.newest_event, *(event.time for event in new[-1:])])
        counted = self._ours(new)
        report.counts.count_applied(counted)
        report.counts.late = len(self._ours(late))
        report.counts.repeated = received - len(counted)
        return list(map(Delivery, new))

    def audible(
        self, buyer: str, said: Mapping[str, Interaction]
    ) -> Iterable[tuple[str, Interaction]] | None:
        """The buyer's neighbours are known elsewhere: send all who spoke, unless they are many."""
        if type(said) is not dict or len(said) > PRODUCTS.inline:
            return None
        return said.items() if len(said) > 1 else ()

    def begin_sweep(self, writes: Writes) -> None:
        self._repeats.free(self.detection.horizon, writes)

    def _ours(self, events: list[Event]) -> list[Event]:
        """Every partition gets each erasure, and only the user's own counts it."""
        return [event for event in events if event.kind != ERASE or self.owns(event.user)]
