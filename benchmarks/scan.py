"""Time `scan` on a made-up export of a shop's reviews, and print a table row for each figure.

python -m benchmarks.scan [--rows 10000000]
"""

import csv
import os
import random
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import click

from benchmarks.steal import stolen_seconds
from benchmarks.workloads import START, popular

_HEADER = (
    "title",
    "body",
    "rating",
    "review_date",
    "reviewer_name",
    "reviewer_email",
    "product_id",
)
_REVIEWS_PER_USER = 10
_REVIEWS_PER_PRODUCT = 50
_SECONDS_SPANNED = 3 * 365 * 86_400
_SAMPLED_EVERY = 0.05


@click.command()
@click.option("--rows", default=1_000_000, show_default=True, type=click.IntRange(100))
@click.option("--steps", is_flag=True, help="Also time import, calibrate and replay on their own.")
def main(rows: int, steps: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        export, out = Path(scratch, "reviews.csv"), Path(scratch, "results")
        write_export(export, rows)
        print(
            f"Workload: {rows:,} rows, {export.stat().st_size / 1e6:,.0f} MB of CSV\n\n"
            "| Command | Wall time | CPU time | Steal time | Peak memory |\n|---|---|---|---|---|"
        )
        parse = "import csv, sys; sum(1 for _ in csv.reader(open(sys.argv[1], newline='')))"
        _measure("Baseline: Python's `csv` alone", "-c", parse, export)
        _measure("`scan`", "-m", "foewatch", "scan", export, "--out", out)
        if steps:
            log, fit = out / "log.jsonl", out / "fit.toml"
            for command in (
                ("import", "--ratings", export, "--out", log),
                ("calibrate", log, "--out", fit),
                ("replay", log, "--config", fit, "--out", out),
            ):
                _measure(f"`{command[0]}`", "-m", "foewatch", *command)


def write_export(path: Path, rows: int) -> None:
    """Newest first, with quoted text, and with display names that many reviewers share."""
    rng = random.Random(0)
    dislikes = [rng.betavariate(1.5, 6) for _ in range(rows // _REVIEWS_PER_PRODUCT)]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER)
        for row in range(rows, 0, -1):
            user, product = popular(rows // _REVIEWS_PER_USER, rng), popular(len(dislikes), rng)
            stars = rng.choice((1, 2) if rng.random() < dislikes[product] else (3, 4, 5, 5))
            moment = datetime.fromtimestamp(START + _SECONDS_SPANNED * row // rows, UTC)
            text = "As described", "It came on time, and does what it should."
            who = f"Name {user % 997}.", f"c{user}@example.invalid"
            writer.writerow((*text, stars, f"{moment:%Y-%m-%d %H:%M:%S} UTC", *who, product))


def _measure(label: str, *arguments: str | Path) -> None:
    with tempfile.TemporaryFile() as output:
        quiet = [(os.POSIX_SPAWN_DUP2, output.fileno(), stream) for stream in (1, 2)]
        start, stolen = time.perf_counter(), stolen_seconds()
        command = [sys.executable, *map(str, arguments)]
        child = os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet)
        together = 0
        while not (ended := os.wait4(child, os.WNOHANG))[0]:
            together = max(together, _resident_bytes(child))
            time.sleep(_SAMPLED_EVERY)
        _, status, usage = ended
        seconds, stolen = time.perf_counter() - start, stolen_seconds() - stolen
        if status:
            output.seek(0)
            raise click.ClickException(f"{label} failed: {output.read().decode()}")
    # The system's own figure is exact, but only for the largest single process.
    megabytes = max(together, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)) / 1e6
    cpu = usage.ru_utime + usage.ru_stime
    times = " | ".join(f"{one:.1f} s" for one in (seconds, cpu, stolen))
    print(f"| {label} | {times} | {megabytes:,.0f} MB |", flush=True)


def _resident_bytes(pid: int) -> int:
    """Of a process and all that it started. Only Linux tells."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(_resident_bytes(int(one)) for one in children)


if __name__ == "__main__":
    main()
