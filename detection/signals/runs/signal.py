"""The facts that the ring and campaign signals share. It accuses nobody itself."""

from collections.abc import Mapping
from math import exp
from typing import ClassVar, Final

from msgspec import Struct

from detection.events import DAY, NEGATIVE
from detection.platform import Platform
from detection.rules import Rules
from detection.signals.runs.marks import MINUTE, MINUTES_A_DAY, describe
from detection.signals.runs.norms import DailyNorms
from detection.signals.runs.window import Window
from detection.signals.signal import Context, Handler, Note, Signal, StepName

_MONTH: Final = 30 * MINUTES_A_DAY
_NEW_FOR: Final = 30 * DAY
_NEW_UP_TO: Final = 2
"""An account is new while it is that young and has given at most this many opinions."""


class Opined(Note, tag=20):
    """At the authors step: the event is its user's first own opinion of the product."""


class Arrived(Note, tag=21):
    """At the campaigns step: the same, with what is known of the user."""

    author: int
    """See `marks.describe`."""
    earlier: int
    """How many opinions the user gave before."""


class Activity(Struct, array_like=True, gc=False):
    recent: float = 0.0
    """A count of opinions that fades in a month."""
    minute: int = 0
    """Of the latest."""


_OPINED: Final = Opined()


class Runs(Signal):
    name = "runs"
    keeps: ClassVar[Mapping[StepName, type[Struct]]] = {"authors": Activity, "campaigns": Window}
    sends = (Opined, Arrived)

    def __init__(self, rules: Rules, platform: Platform) -> None:
        super().__init__(rules, platform)
        self._norms = DailyNorms(platform)

    @classmethod
    def is_on(cls, rules: Rules) -> bool:
        return _needs_windows(rules) or "thin_records" in rules.signals

    def observe(self, part: None, context: Context) -> None:
        if context.is_first and context.event.opinion and not context.event.forwarded:
            context.onward.append(_OPINED)

    def handlers(self, step: StepName) -> Mapping[type[Note], Handler]:
        if step == "authors":
            return {Opined: self.describe}
        return {Arrived: self.admit} if step == "campaigns" and _needs_windows(self.rules) else {}

    def forget(
        self, step: StepName, part: Activity | Window, erased: Mapping[str, int], expired: int
    ) -> None:
        if isinstance(part, Window):
            part.forget(erased, expired)

    def describe(self, activity: Activity, note: Opined | None, context: Context) -> None:
        event, earlier = context.event, context.record.opinions
        minute = event.time // MINUTE
        if not activity.recent:
            activity.minute = minute
        elif minute > activity.minute:
            activity.recent *= exp((activity.minute - minute) / _MONTH)
            activity.minute = minute
        activity.recent += 1
        is_new = not earlier or (
            earlier <= _NEW_UP_TO and 0 <= event.time - context.record.first < _NEW_FOR
        )
        author = describe(event.user, earlier, activity.recent, is_new)
        context.onward.append(Arrived(author, earlier))

    def admit(self, window: Window, note: Arrived, context: Context) -> None:
        event = context.event
        traits = note.author | (event.opinion == NEGATIVE)
        first_timers = 1.0 if note.earlier else self._norms.at(event.time).first_timers
        window.add(event.user, event.time, traits, first_timers)
        if self.rules.retention is not None:
            window.forget({}, event.time - self.rules.retention)


def _needs_windows(rules: Rules) -> bool:
    return "rings" in rules.signals or "campaigns" in rules.signals
