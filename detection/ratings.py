"""Trusted ratings: which votes to leave out of each product's tally.

Flags are known by user, so each partition of users keeps, by product, the sum of its own votes
that are left out. Reading a rating subtracts those sums from the product's tally.
"""

from collections.abc import Callable, Iterable, Mapping, Set

from msgspec import Struct
from msgspec.structs import replace

from detection.events import NEVER, Event
from detection.records import Ballot, Recommender
from detection.table import Table
from detection.votes import Tally, vote_of

Ballots = list[tuple[str, Ballot]]


class Omissions(Struct, array_like=True):
    """The votes on one product that trusted ratings leave out. It names no user."""

    flagged: Tally | None = None
    campaigns: dict[str, Tally] = {}
    """Without the flagged users' votes, so that none is left out twice."""


def trusted_tally(tally: Tally, omissions: Iterable[Omissions], dismissed: Set[str]) -> Tally:
    for one in omissions:
        tally = tally.less(one.flagged or Tally())
        for campaign in one.campaigns.keys() - dismissed:
            tally = tally.less(one.campaigns[campaign])
    return tally


class Ratings:
    """A ballot past the retention stays as it was then, in or out."""

    def __init__(
        self,
        retention: int | None,
        omissions: Table[Omissions],
        defer: Callable[[str, Recommender], bool] = lambda user, recommender: False,
    ) -> None:
        """`defer` returns true if it will call `recount` on all of a user's ballots later."""
        self.omissions = omissions
        self._retention, self._defer = retention, defer
        self.newest = NEVER
        """No ballot is later than this."""
        self._coming: Mapping[str, list[str]] = {}

    def prefetch(self, records: Table[Recommender], products: Mapping[str, list[str]]) -> None:
        """Only omitted ballots are read, so most users need nothing."""
        self._coming = products
        wanted = {
            user: some
            for user, some in products.items()
            if (one := records.peek(user)) and (one.omitted or one.recounts or one.is_flagged())
        }
        records.prefetch_members(wanted)
        self.omissions.prefetch([product for some in wanted.values() for product in some])

    def cast(self, buyer: Recommender, event: Event) -> None:
        product, time, campaign = event.subject, event.time, ""
        if time >= self.newest:
            self.newest = time
        if (buyer.omitted or buyer.recounts or time < self.newest) and (
            before := buyer.members.get(product)
        ):
            if before.time > time:
                return
            if self._is_expired(before, time):
                self.recount(buyer, [(product, before)])
            else:
                self._count(buyer, product, before, -1)
                if (before.vote ^ vote_of(event.opinion)) & 3 == 0:
                    campaign = before.campaign  # Saying it again is no way out of a campaign.
        ballot = Ballot(time, vote_of(event.opinion, event.rating), buyer.is_flagged(), campaign)
        buyer.members[product] = ballot
        if ballot.flagged or campaign:
            self._count(buyer, product, ballot, 1)

    def enlist(self, buyer: Recommender, event: Event, campaign: str) -> None:
        """Leave out the buyer's vote on the event's product, as part of a campaign."""
        ballot = buyer.members.get(event.subject)
        if ballot and not self._is_expired(ballot, event.time):
            self._change(buyer, event.subject, ballot, replace(ballot, campaign=campaign))

    def follow_flag(self, user: str, buyer: Recommender, time: int) -> None:
        buyer.recounts += ((time, buyer.is_flagged()),)
        self.omissions.prefetch(self._coming.get(user, ()))
        if not self._defer(user, buyer):
            self.recount(buyer, _ballots(buyer))
            buyer.recounts = ()

    def recount(self, buyer: Recommender, ballots: Ballots) -> None:
        """Make these ballots follow the changes of flag. Doing so twice changes nothing."""
        if buyer.recounts:
            self.omissions.prefetch([product for product, _ in ballots])
        for product, ballot in ballots:
            for time, flagged in reversed(buyer.recounts):
                if not self._is_expired(ballot, time):
                    self._change(buyer, product, ballot, replace(ballot, flagged=flagged))
                    break

    def close(self, buyer: Recommender, erased_at: int) -> Ballots:
        """What an erased user had left out stays out. Takes back and returns any newer ballots."""
        self.recount(buyer, _ballots(buyer) if buyer.recounts else [])
        ballots = _ballots(buyer) if erased_at < self.newest else []
        newer = [(product, ballot) for product, ballot in ballots if ballot.time > erased_at]
        for product, ballot in newer:
            self._count(buyer, product, ballot, -1)
        return newer

    def reopen(self, buyer: Recommender, ballots: Ballots) -> None:
        """Take in ballots that no omission counts yet."""
        for product, ballot in ballots:
            buyer.members[product] = ballot = replace(ballot, flagged=buyer.is_flagged())
            self._count(buyer, product, ballot, 1)

    def _is_expired(self, ballot: Ballot, now: int) -> bool:
        return self._retention is not None and ballot.time <= now - self._retention

    def _change(self, buyer: Recommender, product: str, old: Ballot, new: Ballot) -> None:
        if new != old:
            self._count(buyer, product, old, -1)
            self._count(buyer, product, new, 1)
            buyer.members[product] = new

    def _count(self, buyer: Recommender, product: str, ballot: Ballot, times: int) -> None:
        if not (ballot.flagged or ballot.campaign):
            return
        buyer.omitted += times
        omissions = self.omissions[product]
        if ballot.flagged:
            tally = omissions.flagged or Tally()
            tally.count(ballot.vote, times)
            omissions.flagged = None if tally == Tally() else tally
        else:
            omissions.campaigns.setdefault(ballot.campaign, Tally()).count(ballot.vote, times)


def _ballots(buyer: Recommender) -> Ballots:
    return [(product, buyer.members[product]) for product in list(buyer.members)]
