"""One step over all the deliveries of one partition, and what is kept when its records go."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import partial
from itertools import count

from detection.delivery import Delivery, Router
from detection.events import NEVER
from detection.faults import Faults
from detection.interactions import Interaction
from detection.notes import StepName
from detection.paper.activity import Activity
from detection.platform import Platform
from detection.results import Extract, Results
from detection.rules import Rules
from detection.steps import STEPS
from detection.steps.host import MemoryHost
from detection.steps.step import Output
from detection.topology import TOPOLOGY
from foewatch.offline.files.shuffle import Placed, ShuffleWriter
from streams.counts import Counts
from streams.store.keys import EVERY_PARTITION, partitioner


@dataclass
class Found:
    extract: Extract = field(default_factory=Extract)
    outputs: list[tuple[int, Output]] = field(default_factory=list)
    """Each with the place of its event."""
    platform: Platform = field(default_factory=Platform)
    activity: Activity = field(default_factory=Activity)
    counts: Counts = field(default_factory=Counts)
    faults: list[str] = field(default_factory=list)
    newest: int = NEVER

    def add(self, other: "Found") -> None:
        self.extract.add(other.extract)
        self.outputs += other.outputs
        self.platform.add(other.platform.days)
        self.activity.add(other.activity)
        self.counts.add(other.counts)
        self.newest = max(self.newest, other.newest)
        self.faults = list(dict.fromkeys(self.faults + other.faults))


@dataclass
class Job:
    """What every partition of one step has in common."""

    step: StepName
    rules: Rules
    partitions: int
    totals: Platform
    neighbours: Mapping[str, Set[str]]
    """Everyone whom each user ever heard."""

    def run(
        self,
        deliveries: Iterable[Placed],
        owns: Callable[[str], bool],
        writers: Mapping[StepName, ShuffleWriter],
        faults: Faults,
    ) -> Found:
        host, found = _Host(self, owns, writers, faults), Found()
        step = STEPS[self.step](host)
        for placed in deliveries:
            host.place, step.horizon = placed.place, placed.delivery.event.time
            step.take(placed.delivery)
            if step.outputs:
                found.outputs += [(placed.place, output) for output in step.outputs]
                step.outputs.clear()
        found.extract = Results(self.rules, host.platform, faults).extract(host.tables)
        found.platform.days, found.activity, found.newest = step.totals, step.activity, step.horizon
        return found


class _Host(MemoryHost):
    def __init__(
        self,
        job: Job,
        owns: Callable[[str], bool],
        writers: Mapping[StepName, ShuffleWriter],
        faults: Faults,
    ) -> None:
        sinks = {to: partial(self._write, writer) for to, writer in writers.items()}
        partition = partitioner(job.partitions)
        router = Router(job.step, sinks, partition, EVERY_PARTITION)
        platform = job.totals if TOPOLOGY[job.step].reads_totals else Platform()
        super().__init__(job.rules, platform, faults, router)
        self.place, self._rank = 0, list(TOPOLOGY).index(job.step)
        self._numbers = count()
        self._owns, self._neighbours = owns, job.neighbours

    def owns(self, key: str) -> bool:
        return self._owns(key)

    def audible(
        self, buyer: str, said: Mapping[str, Interaction]
    ) -> Iterable[tuple[str, Interaction]]:
        if buyer not in self._neighbours:
            return ()
        return [(user, said[user]) for user in said.keys() & self._neighbours[buyer]]

    def _write(self, writer: ShuffleWriter, partition: int, delivery: Delivery) -> None:
        placed = Placed(self.place, delivery.turn, self._rank, next(self._numbers), delivery)
        writer.add(partition, placed)
