"""Costs that should not grow with the platform, or with one user or product."""

import os
import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain, count
from statistics import fmean
from urllib.request import ProxyHandler, build_opener

import orjson

from agents.state.tables import AUTHORS, DETECTORS, PRODUCTS, RECOMMENDERS, TRAFFIC
from benchmarks.figures import against, show
from benchmarks.rig import Rig, Workload
from benchmarks.workloads import START, Json, platform, popular, review, side_by_side
from detection.paper.detector import Detector
from foewatch.lab.embedded.services import worker_url
from streams.store.commit import Writes
from streams.store.keys import StageId, partition_of
from streams.store.records import RecordStore
from streams.store.table import StoredTable

_LONGER = 5


def scale(workload: Workload) -> None:
    """The usual platform is drained again and again, for as long as the large one takes."""
    lines = workload.log.read_bytes().splitlines()[:: 1 if workload.is_long else _LONGER]
    events, usual = [orjson.loads(line) for line in lines], list[float]()
    with Rig() as rig, ThreadPoolExecutor(1) as pool:
        loaded = rig.load(side_by_side(events, 10))
        rig.start_workers()
        draining = pool.submit(rig.drain, loaded)
        while not draining.done():
            with Rig() as small:
                usual.append(small.drain_backlog(side_by_side(events, 1)).micros())
        large = draining.result()
        cost = against(large.micros(), fmean(usual), "µs")
        part = "the whole log" if workload.is_long else "a fifth of the log"
        show(f"Ten times the users and products, on {part}", f"{cost}; peak {large.peak_mb:.0f} MB")
        _take_over(rig, review(events[-1]["time"] + 1, "u1", "p1", random.Random(0)))


def _take_over(rig: Rig, event: Json) -> None:
    before = rig.client.info("stats")["total_net_output_bytes"]
    rig.drain_backlog([event])
    read = rig.client.info("stats")["total_net_output_bytes"] - before
    show("Taking over that state", f"reads {read / 1e6:.1f} MB of {rig.redis_bytes() / 1e6:.0f} MB")


def hubs(workload: Workload) -> None:
    """On one platform, in turn: ordinary reviews, then reviews that all involve a hub."""
    size = _LONGER if workload.is_long else 1
    users, crowd, reviewers = 4_000 * size, 20_000 * size, 100_000 * size
    rng, clock = random.Random(0), count(START + 15 * users)

    def user() -> str:
        return f"u{rng.randrange(users)}"

    def product() -> str:
        return f"p{popular(3 * users, rng)}"

    def reviews(who: Callable[[], str], what: Callable[[], str]) -> Iterator[Json]:
        return (review(next(clock), who(), what(), rng) for _ in range(crowd // 2))

    fans = [f"u{number}" for number in range(crowd)]
    follows = ({"type": "follow", "time": next(clock), "user": f, "other": "star"} for f in fans)
    praise = (review(next(clock), f"u{number}", "hit", rng) for number in range(reviewers))
    habit = (review(next(clock), "addict", f"p{number}", rng) for number in range(crowd))
    cases = {
        "Ordinary reviews": reviews(user, product),
        f"Half by a recommender with {crowd:,} followers, half by them": reviews(
            lambda: rng.choice(("star", user())), product
        ),
        f"All of a product with {reviewers:,} reviewers": reviews(
            lambda: f"new{rng.getrandbits(40)}", lambda: "hit"
        ),
        f"All by a user with {crowd:,} reviews": reviews(
            lambda: "addict", lambda: f"new{rng.getrandbits(40)}"
        ),
    }
    with Rig() as rig:
        rig.drain_backlog(chain(platform(users), follows, praise, habit))
        micros = []
        for label, events in cases.items():
            micros.append(rig.drain_backlog(events).micros())
            show(label, f"{micros[-1]:.0f} µs ({micros[-1] / micros[0]:.2f}x)")
        _record_sizes(rig)
        _one_round(rig)


def _record_sizes(rig: Rig) -> None:
    """What is loaded and written for each event. Their members are read one by one."""
    reader = rig.reader()
    for name, specs in ("hit", (PRODUCTS, TRAFFIC)), ("addict", (AUTHORS, RECOMMENDERS)):
        stores = [reader.store(spec, partition_of(name, rig.settings.partitions)) for spec in specs]
        size = sum(len(blob) for store in stores for _, blob in store.blobs([name]))
        show(f"The records of that {'product' if name == 'hit' else 'user'}", f"{size:,} B")


def bulk(workload: Workload) -> None:
    """Friendships that all have one time, as a snapshot of a database gives."""
    rng, count = random.Random(0), int(os.environ.get("BENCH_LINKS", 1_000_000))

    def user() -> str:
        return f"u{rng.randrange(count // 10)}"

    with Rig() as rig:
        link = {"type": "friend", "time": START}
        rig.load(link | {"user": user(), "other": user()} for _ in range(count))
        rig.start_workers()
        url, replies = worker_url(rig.workers[0]) + "healthz", list[float | None]()
        with ThreadPoolExecutor(1) as pool:
            draining = pool.submit(rig.drain, count)
            while not wait([draining], timeout=1).done:
                replies.append(_stalled_seconds(url))
        drained = draining.result()
        show(
            f"{count:,} friendships with one time",
            f"{drained.rate():,.0f} events/s; {drained.micros():.1f} µs per event; worker peak"
            f" {drained.peak_mb:.0f} MB; `/healthz` failed"
            f" {replies.count(None)} of {len(replies)} times; longest stall"
            f" {max(filter(None, replies), default=0):.0f} s",
        )


def _stalled_seconds(url: str) -> float | None:
    """None unless the worker is healthy."""
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=5) as reply:
            return float(orjson.loads(reply.read())["stalled_seconds"])
    except OSError:
        return None


def _one_round(rig: Rig) -> None:
    def written(change: Callable[[Detector], object]) -> int:
        change(table["busy"])
        table.flush(writes := Writes())
        return writes.size()

    table = StoredTable(RecordStore(rig.client, "scratch", DETECTORS, StageId("detectors", 0)))
    whole = written(lambda detector: [detector.link(f"u{number}") for number in range(10_000)])
    one_round = written(lambda detector: detector.shrink(["u1", "u2", "u3"]))
    show("A round of a detector with 10,000 neighbours", f"writes {one_round} B of {whole:,} B")
