"""One step's pass over all partitions, shared among processes."""

import gc
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final

from detection.faults import Faults
from detection.topology import TOPOLOGY
from foewatch.offline.files.partition import Found, Job
from foewatch.offline.files.shuffle import Block, ShuffleWriter, read
from foewatch.subprocesses import ProcessDied, started
from streams.collector import collector_paused
from streams.errors import Failure
from streams.store.keys import EVERY_PARTITION, partition_of

FEWEST_PARTITIONS: Final = 16
_MOST_PROCESSES: Final = 4
"""Each holds a copy of the links."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(cores, _MOST_PROCESSES)


@dataclass
class Pass:
    job: Job
    """Its partitions are a power of two."""
    folder: Path
    """Has a folder for each step, with the files of its deliveries."""
    blocks: Sequence[Block]

    def run(
        self, processes: int, advance: Callable[[int], None]
    ) -> list[tuple[Found, list[Block]]]:
        """What each process found, and what it sent on. `advance` counts deliveries."""
        with ExitStack() as stack:
            waits = []
            for _ in range(processes - 1):
                with suppress(OSError):  # The others then take its share.
                    waits.append(stack.enter_context(started(self._work)))
            try:
                return [self._work(advance), *(wait() for wait in waits)]
            except ProcessDied as death:
                raise Failure(
                    f"one of the replay's processes ended with status {death.status}"
                    f" ({death.last_words}). If it gave no reason, memory may have run out."
                ) from None

    def _work(
        self, advance: Callable[[int], None] = lambda deliveries: None
    ) -> tuple[Found, list[Block]]:
        """Take the partitions that no other process has taken yet."""
        name, count = f"{self.job.step}-{os.getpid()}", self._merged_partitions()
        writers = {to: ShuffleWriter(to, self.folder / to / name) for to in TOPOLOGY}
        blocks = defaultdict(list)
        for block in self.blocks:
            is_for_all = block.partition == EVERY_PARTITION
            blocks[EVERY_PARTITION if is_for_all else block.partition % count].append(block)
        found, reports = Found(), list[str]()
        faults = Faults(reports.append)
        with collector_paused():
            for number in range(count):
                if self._claim(number):
                    deliveries = read([*blocks[EVERY_PARTITION], *blocks[number]])
                    owns = partial(_is_in, number, count)
                    found.add(self.job.run(deliveries, owns, writers, faults))
                    gc.collect(0)  # A step is in cycles, and holds its records.
                    for writer in writers.values():
                        writer.flush_if_full()
                advance(sum(block.deliveries for block in blocks[number]))
        for writer in writers.values():
            writer.flush()
        found.counts.signal_faults, found.faults = faults.counts, reports
        return found, [block for writer in writers.values() for block in writer.blocks]

    def _merged_partitions(self) -> int:
        """Fewer and larger ones, if what goes to every partition would outweigh the rest."""
        total = sum(block.deliveries for block in self.blocks)
        for_all = sum(one.deliveries for one in self.blocks if one.partition == EVERY_PARTITION)
        count = self.job.partitions
        while count > FEWEST_PARTITIONS and count * for_all > total:
            count //= 2
        return count

    def _claim(self, partition: int) -> bool:
        try:
            (self.folder / self.job.step / f"{partition}.taken").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True


def _is_in(partition: int, partitions: int, key: str) -> bool:
    return partition_of(key, partitions) == partition
