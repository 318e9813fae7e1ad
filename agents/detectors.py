"""The detectors agent, partitioned by user.

Consumes events from the products agent, and notes from all the others. Keeps each
user's suspicious set, score and votes. Emits verdicts to their topic.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Final

from agents.agent import LaterAgent
from agents.desk import USER_INDEXES
from agents.findings import Findings
from agents.state.index import Decision, UserChanges
from agents.state.lookups import StoredPeers, neighbours_interactions
from agents.state.ranking import Ranking
from agents.state.reader import StateReader
from agents.state.ring_members import RingMembers
from detection.delivery import Delivery
from detection.events import ERASE, OVERRIDE, RECOMMENDATION, TUNE
from detection.interactions import Interaction
from detection.records import Recommender
from detection.results import Results
from detection.schema import DETECTORS, RECOMMENDERS
from detection.steps.detectors import DetectorStep
from streams.runtime.stage import View
from streams.store.commit import Writes

_ONE_SAMPLED_IN: Final = 16
_MOST_SAMPLED: Final = 20
_LOGGED_KINDS: Final = frozenset({OVERRIDE, TUNE, ERASE})


class Detectors(LaterAgent):
    topic = "by-detector"
    detection: DetectorStep
    peers: StoredPeers

    def prepare(self) -> None:
        place = self.client, self.settings.namespace, self.id
        self._reader = StateReader(self.client, self.settings.namespace, self.settings.manifest())
        self._ranking = Ranking(*place)
        self._indexes = [
            self._ranking,
            RingMembers(*place),
            *(index(*place) for index in USER_INDEXES),
        ]
        self._results = Results(self.rules, self.platform, self.faults)
        self._detectors = self.table(DETECTORS)
        self.peers = StoredPeers(self._reader, self.owns, self._detectors, self._records)
        self._recounting: Iterator[None] | None = None

    def start(self, view: View) -> None:
        super().start(view)
        self.detection.network.newest = self.state.newest_link
        self.detection.ratings.newest = self.state.newest_ballot

    def prefetch(self, deliveries: list[Delivery]) -> None:
        self._changes = UserChanges(self._records, self._results)
        self._is_tuned = False
        self._heard = neighbours_interactions(deliveries, self._detectors, self._reader)
        if self.rules.cooperate:
            events = [delivery.event for delivery in deliveries if delivery.own]
            buyers = {e.user for e in events if e.opinion and e.kind != RECOMMENDATION}
            unsure = [d for user in buyers if (d := self._detectors[user]).suspects]
            self.peers.prefetch(set().union(*(detector.members for detector in unsure)))

    def take(self, delivery: Delivery) -> None:
        took_effect, event = self.detection.take(delivery), delivery.event
        if event.kind in _LOGGED_KINDS:
            self._is_tuned |= event.kind == TUNE
            if self.owns(event.user):
                record = self._records.peek(event.user) or RECOMMENDERS.record()
                found = self._results.assess(record)
                self._changes.decisions.append(Decision(event, took_effect, found))

    def finish_batch(self, findings: Findings, writes: Writes) -> None:
        self.peers.forget()
        self._heard = {}
        self._changes.verdicts, self._changes.dropped = findings.verdicts(), self._records.dropped
        for index in self._indexes:
            index.update(self._changes, writes)
        self.announce(self._changes.announced, writes)
        if self._is_tuned:
            self.store_platform(writes)
        linked = (detector for detector in self._detectors.values() if detector.size)
        sample = islice(linked, 0, _MOST_SAMPLED * _ONE_SAMPLED_IN, _ONE_SAMPLED_IN)
        findings.detectors = [(detector.suspects, detector.estimate) for detector in sample]
        self.state.newest_link = self.detection.network.newest
        self.state.newest_ballot = self.detection.ratings.newest

    def heard(self, product: str) -> Mapping[str, Interaction]:
        return self._heard[product]

    def suspects(self, score: float) -> Iterable[str]:
        return [*self._records, *self._ranking.from_score(score)]

    def defers_recount(self, user: str, recommender: Recommender) -> bool:
        """Ballots in a hash of their own may be any number, so they go a page at a time."""
        if type(recommender.members) is dict:
            return False
        self.state.recounts[user] = self.state.watermark
        return True

    def work_in_background(self, view: View, writes: Writes) -> bool:
        forgot = self._forget_swept(view)
        if self._recounting is None and self.state.recounts:
            self._recounting = self._recount(next(iter(self.state.recounts)))
        if self._recounting is None:
            return super().work_in_background(view, writes) or forgot
        if next(self._recounting, True):
            self._recounting = None
        return True

    def _recount(self, user: str) -> Iterator[None]:
        begun = self._records[user].recounts
        for ballots in self._records.store.member_pages(user):
            self.detection.ratings.recount(self._records[user], ballots)
            yield
        # If the flag has changed again meanwhile, the user waits for another pass.
        if self._records[user].recounts in (begun, ()):
            self._records[user].recounts = ()
            del self.state.recounts[user]

    def _forget_swept(self, view: View) -> bool:
        """Look-ups must skip an erased user until every product partition has removed the id."""
        if not self.state.erasures:
            return False
        pending = [p.erasing for p in view.of("products").values() if p.erasing is not None]
        swept = [u for u, at in self.state.erasures.items() if not pending or at < min(pending)]
        for user in swept:
            del self.state.erasures[user], self.detection.erased[user]
        return bool(swept)
