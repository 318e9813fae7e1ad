"""The evidence test, as the steps see it."""

from collections.abc import Mapping
from typing import ClassVar

from msgspec import Struct

from detection.platform import Platform
from detection.rules import Rules
from detection.signals.evidence.crowd import SUMMARIES, Crowd, Judgement
from detection.signals.evidence.record import Record
from detection.signals.evidence.sequential import EvidenceTest
from detection.signals.notes import Tuned
from detection.signals.signal import Assessment, Context, Handler, Note, Signal, StepName


def doubts_surges(rules: Rules) -> bool:
    """The crowd's guard against campaigns is switched with the signal that finds them."""
    return "campaigns" in rules.signals


class Evidence(Signal):
    name = "evidence"
    keeps: ClassVar[Mapping[StepName, type[Struct]]] = {"products": Crowd, "detectors": Record}
    sends = (Judgement,)

    def __init__(self, rules: Rules, platform: Platform) -> None:
        super().__init__(rules, platform)
        self._test = EvidenceTest(rules.evidence, platform, doubts_surges=doubts_surges(rules))

    def observe(self, part: Crowd, context: Context) -> None:
        summary = self._test.observe(part, context.summary, context.event, context.to_users)
        context.summary = SUMMARIES[summary]

    def handlers(self, step: StepName) -> Mapping[type[Note], Handler]:
        return {Judgement: self._weigh, Tuned: self._retune} if step == "detectors" else {}

    def accuses(self, part: Record) -> bool:
        return part.flagged

    def assess(self, part: Record, assessment: Assessment) -> None:
        self._test.assess(part, assessment)

    def forget(
        self, step: StepName, part: Crowd | Record, erased: Mapping[str, int], expired: int
    ) -> None:
        if isinstance(part, Crowd):
            part.forget(erased)

    def _weigh(self, part: Record, judgement: Judgement, context: Context) -> bool:
        return self._test.weigh(part, judgement)

    def _retune(self, part: Record, tuned: Tuned, context: Context) -> bool:
        self._test.retune(part, tuned.previous)
        return True
