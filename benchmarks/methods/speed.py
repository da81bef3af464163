"""Times a job, without and with its upload, beside a peer in process, and compares their labels.

Both get the same float64 rows and every core that this process may use (narrow that with taskset),
though fastcluster uses only one.
"""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from benchmarks.support.arguments import chosen_rows
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.peers import (
    Labels,
    Peer,
    genie_peer,
    hdbscan_peer,
    linkage_peer,
    refitting_genie_peer,
    same_partition,
    similar_partition,
)
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

CLUSTERS = 10
GINI_THRESHOLD, OTHER_THRESHOLD = 0.3, 0.5
MIN_CLUSTER_SIZE = 15
# fast_hdbscan works in float32 and removes equal edges one by one, so a few rows may differ.
LEAST_ADJUSTED_RAND = 0.99
WARM_UP_ROWS = 500
HEADER = (
    "Job",
    "dendrocut, through HTTP",
    "Peer",
    "In process",
    "Speed-up",
    "dendrocut, with the upload",
    "Speed-up with the upload",
    "Same labels",
)


@dataclass(frozen=True)
class Row:
    title: str
    generate: Callable[[int], Floats]
    request: Mapping[str, Any]
    peer: Peer
    agree: Callable[[Labels, Labels], bool] = same_partition
    earlier_request: Mapping[str, Any] | None = None
    """An untimed job that leaves its MST in the cache."""


@dataclass(frozen=True)
class Trial:
    upload_seconds: float
    job_seconds: float
    peer_seconds: float
    labels_agree: bool


def genie_row(n: int, d: int, sigma: float, metric: str = "euclidean") -> Row:
    return Row(
        title=f"Genie, {n:,} × {d}, σ {sigma:g}, {metric}",
        generate=lambda seed: gaussian_blobs(n, d, sigma, seed),
        request={
            "method": {"name": "genie", "gini_threshold": GINI_THRESHOLD},
            "metric": metric,
            "cut": {"k": CLUSTERS},
        },
        peer=genie_peer(CLUSTERS, GINI_THRESHOLD, metric),
    )


def cached_row(n: int, d: int, sigma: float) -> Row:
    first = genie_row(n, d, sigma)
    return replace(
        first,
        title=f"Another threshold, MST cached, {n:,} × {d}, σ {sigma:g}",
        request={**first.request, "method": {"name": "genie", "gini_threshold": OTHER_THRESHOLD}},
        peer=refitting_genie_peer(CLUSTERS, OTHER_THRESHOLD),
        earlier_request=first.request,
    )


def linkage_row(method: str, n: int, d: int, sigma: float) -> Row:
    return Row(
        title=f"{method.title()}, {n:,} × {d}, σ {sigma:g}",
        generate=lambda seed: gaussian_blobs(n, d, sigma, seed),
        request={"method": {"name": method}, "cut": {"k": CLUSTERS}},
        peer=linkage_peer(CLUSTERS, method, n),
    )


def hdbscan_row(n: int, d: int, sigma: float) -> Row:
    return Row(
        title=f"HDBSCAN, {n:,} × {d}, σ {sigma:g} (same: adjusted Rand ≥ {LEAST_ADJUSTED_RAND})",
        generate=lambda seed: gaussian_blobs(n, d, sigma, seed),
        request={"method": {"name": "hdbscan", "min_cluster_size": MIN_CLUSTER_SIZE}},
        peer=hdbscan_peer(MIN_CLUSTER_SIZE),
        agree=partial(similar_partition, least_adjusted_rand=LEAST_ADJUSTED_RAND),
    )


ROWS = {
    "genie-2d": genie_row(1_000_000, 2, 0.5),
    "genie-5d": genie_row(100_000, 5, 0.5),
    "genie-10d": genie_row(100_000, 10, 1.5),
    "genie-100d": genie_row(20_000, 100, 3.5),
    "genie-768d": genie_row(10_000, 768, 5.0, "cosine"),
    "genie-manhattan": genie_row(30_000, 10, 1.5, "manhattan"),
    "genie-cached": cached_row(1_000_000, 2, 0.5),
    "ward-2d": linkage_row("ward", 100_000, 2, 0.5),
    "ward-10d": linkage_row("ward", 20_000, 10, 1.5),
    "ward-100d": linkage_row("ward", 10_000, 100, 3.5),
    "average-10d": linkage_row("average", 20_000, 10, 1.5),
    "hdbscan-5d": hdbscan_row(200_000, 5, 0.5),
}


def run_trial(service: Service, row: Row, points: Floats) -> Trial:
    start = time.perf_counter()
    dataset = {"dataset": service.upload(points)}
    upload_seconds = time.perf_counter() - start
    if row.earlier_request:
        service.run({**row.earlier_request, **dataset})
    job = service.run({**row.request, **dataset})
    if job.result["mst"] and (job.result["mst"]["cache"] == "hit") != bool(row.earlier_request):
        raise RuntimeError(f"{row.title}: the MST came from the cache, or failed to.")
    labels = service.labels(job)

    trials = []
    for routine in row.peer.routines:
        if row.earlier_request:
            routine(points)
        start = time.perf_counter()
        peer_labels = routine(points)
        seconds = time.perf_counter() - start
        trials.append(Trial(upload_seconds, job.seconds, seconds, row.agree(labels, peer_labels)))
    return min(trials, key=lambda trial: trial.peer_seconds)


def measure(service: Service, row: Row, repeats: int) -> list[Trial]:
    # Neither side's first call, with its imports and thread start, is counted.
    run_trial(service, row, row.generate(0)[:WARM_UP_ROWS])
    trials = []
    for seed in range(1, repeats + 1):
        trial = run_trial(service, row, row.generate(seed))
        progress = f"{trial.job_seconds:.3f} s against {trial.peer_seconds:.3f} s"
        print(f"{row.title}, seed {seed}: {progress}", file=sys.stderr)
        trials.append(trial)
    return trials


def summarise(row: Row, trials: Sequence[Trial]) -> list[str]:
    ours = median(trial.job_seconds for trial in trials)
    with_upload = median(trial.upload_seconds + trial.job_seconds for trial in trials)
    theirs = median(trial.peer_seconds for trial in trials)
    return [
        row.title,
        f"{ours:.3f} s",
        row.peer.name,
        f"{theirs:.3f} s",
        f"{theirs / ours:.1f}×",
        f"{with_upload:.3f} s",
        f"{theirs / with_upload:.1f}×",
        f"{sum(trial.labels_agree for trial in trials)} of {len(trials)}",
    ]


def main() -> None:
    compare(*chosen_rows("benchmarks.methods.speed", __doc__, ROWS, repeats=3))


def compare(rows: Sequence[Row], repeats: int) -> None:
    with running_service() as service:
        results = [(row, measure(service, row, repeats)) for row in rows]
    print(markdown_table(HEADER, [summarise(row, trials) for row, trials in results]))
    print(f"\nMedians over {repeats} fresh datasets. {hardware()}.")
    if not all(trial.labels_agree for _, trials in results for trial in trials):
        sys.exit("Some labels differ from the peer's.")


if __name__ == "__main__":
    main()
