"""Run the benchmarks, printing a table row for each figure."""

import tempfile
import time
from pathlib import Path

import click
import orjson

from benchmarks import flatness, latency, throughput
from benchmarks.rig import Workload, show
from benchmarks.steal import stolen_seconds
from benchmarks.workloads import platform

_BENCHMARKS = {
    "drain": throughput.drain,
    "partitions": throughput.partitions,
    "replay": throughput.replay,
    "memory": throughput.redis_memory,
    "latency": latency.latency,
    "scale": flatness.scale,
    "hubs": flatness.hubs,
    "bulk": flatness.bulk,
}


@click.command()
@click.option("--log", type=click.Path(exists=True, path_type=Path), help="The workload, in order.")
@click.option(
    "--release", type=click.Path(exists=True, path_type=Path), help="An earlier source tree."
)
@click.argument("names", nargs=-1, type=click.Choice(list(_BENCHMARKS)))
def main(log: Path | None, release: Path | None, names: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if log is None:
            log = Path(scratch, "made-up.jsonl")
            log.write_bytes(b"".join(orjson.dumps(event) + b"\n" for event in platform(25_000)))
        print(f"Workload: {log.name}\n\n| Measure | Figure |\n|---|---|")
        for name in names or _BENCHMARKS:
            started, stolen = time.monotonic(), stolen_seconds()
            _BENCHMARKS[name](Workload(log, release))
            seconds, stolen = time.monotonic() - started, stolen_seconds() - stolen
            show(f"Steal time during `{name}`", f"{stolen:.1f} s in {seconds:.0f} s")


main()
