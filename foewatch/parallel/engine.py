"""An engine that gives the plain one's results for events in order, in less time on two cores."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing

from detection.engine import TO_AUTHORS, TO_DETECTORS, Engine
from detection.events import Event
from detection.rules import Rules
from detection.signals.runs.signal import Runs
from detection.signals.signal import Context
from detection.verdicts import Verdict
from foewatch.parallel.child import Child
from foewatch.parallel.requests import Apply, Sweep


def can_run_in_parallel(rules: Rules) -> bool:
    """Whether there is a second core, and work for it."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return cores > 1 and Runs.is_on(rules)


class ParallelEngine(Engine):
    """While the child works on one batch, this ends the batch before and begins the next."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._waiting: list[tuple[Context, int]] = []
        """The batch that the child has, each event with its serial among its product's."""
        self._sent: list[Context] = []
        self._serial = 0

    def run(self, batches: Iterable[Sequence[Event]]) -> list[Verdict]:
        """Apply a whole log. After that only rows may be asked for."""
        with closing(Child(self.rules)) as child:
            for events in filter(None, batches):
                self._pass_on(self._begin(events), child)
                self.product_step.horizon = events[0].time
                if self._is_time_to_sweep(len(events)):
                    self._pass_on([], child)
                    child.send(Sweep(events[-1].time))
                    self.product_step.horizon = events[-1].time
                    self.sweep()
                    child.reply()
            self._pass_on([], child)
            self.campaign_step.records.update(child.traffic())
        return self._take_verdicts()

    def _begin(self, events: Sequence[Event]) -> list[tuple[Context, int]]:
        take = self.product_step.take
        return [
            (context, context.record.serial if context.record else 0)
            for context in map(Context, events)
            if take(context, ())
        ]

    def _pass_on(self, begun: list[tuple[Context, int]], child: Child) -> None:
        """Give the child these, and end those that it had."""
        sent = [one for one, _ in begun if one.onward or one.event.kind in TO_AUTHORS]
        to_users, alerts = child.reply() if self._sent else ([], [])
        if sent:
            child.send(Apply([one.event for one in sent], [one.onward for one in sent]))
        self.alerts += alerts
        for context, notes in zip(self._sent, to_users, strict=True):
            context.to_users += notes
        step = self.detector_step
        for context, serial in self._waiting:
            self._serial = serial
            if context.event.kind in TO_DETECTORS:
                step.take(context, context.to_users)
            else:
                step.take_notes(context, context.to_users)
        self._waiting, self._sent = begun, sent

    def _find_praisers(self, purchase: Event, serial: int = 0) -> Sequence[str]:
        """The products step is ahead, as it is in the pipeline."""
        return super()._find_praisers(purchase, self._serial)
