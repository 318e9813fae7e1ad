"""The ring signal, as the steps see it."""

from collections.abc import Mapping
from math import log1p
from typing import ClassVar, Final

from msgspec import Struct

from detection.platform import Platform
from detection.rules import Rules
from detection.signals.rings.cohorts import FEWEST, Accompanied, tell_members
from detection.signals.rings.company import LONGEST, expire, take
from detection.signals.rings.model import RingModel
from detection.signals.rings.reasons import member_reason
from detection.signals.rings.record import Company
from detection.signals.runs.norms import DailyNorms
from detection.signals.runs.signal import Arrived
from detection.signals.signal import Assessment, Context, Handler, Note, Signal, StepName

_DEFAULT_THRESHOLD: Final = RingModel().threshold


class Rings(Signal):
    name = "rings"
    keeps: ClassVar[Mapping[StepName, type[Struct]]] = {"detectors": Company}
    sends = (Accompanied,)

    def __init__(self, rules: Rules, platform: Platform) -> None:
        super().__init__(rules, platform)
        self._norms = DailyNorms(platform)
        self._memory = min(LONGEST, rules.retention or LONGEST)

    def handlers(self, step: StepName) -> Mapping[type[Note], Handler]:
        if step == "campaigns":
            return {Arrived: self._tell}
        return {Accompanied: self._take} if step == "detectors" else {}

    def accuses(self, part: Company) -> bool:
        return part.accusation is not None

    def assess(self, part: Company, assessment: Assessment) -> None:
        if part.accusation is None:
            return
        if not assessment.brief:
            also = f" {assessment.reason}" if assessment.status == "flagged" else ""
            assessment.reason = member_reason(part.jobs(), part.accusation.chance) + also
            assessment.behaviour = "lockstep"
        assessment.status = "flagged"
        assessment.score = max(assessment.score, self._comparable(part.accusation.score))

    def forget(
        self, step: StepName, part: Company, erased: Mapping[str, int], expired: int
    ) -> None:
        expire(part, expired)

    def _tell(self, part: None, note: Arrived, context: Context) -> None:
        event, window = context.event, context.record.runs
        if len(window.marks) >= FEWEST and window.run_joined_by(event.user):
            norms = self._norms.at(event.time)
            if norms.monthly:
                new_fans = self.rules.rings.new_fans
                context.to_users += tell_members(event.subject, window, norms, new_fans)

    def _take(self, company: Company, note: Accompanied, context: Context) -> bool:
        if not context.record.recommendations:
            return False  # One who only buys has told nobody anything.
        was_accused, time = company.accusation is not None, context.event.time
        expire(company, time - self._memory)
        take(company, note, self.rules.rings, time)
        return was_accused != (company.accusation is not None)

    def _comparable(self, score: float) -> float:
        """On the evidence test's scale, so that one list ranks all who are flagged.

        A flag that only a lowered threshold gives ranks with the weakest that the test upholds.
        """
        evidence = self.rules.evidence
        margin = score - max(self.rules.rings.threshold, _DEFAULT_THRESHOLD)
        return round(evidence.threshold + (log1p(margin) if margin >= 0 else -evidence.margin), 3)
