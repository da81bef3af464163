"""Average linkage under cosine beside fastcluster, and Ward beside our Genie, on wide data."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import fastcluster
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster
from scipy.spatial.distance import pdist

from benchmarks.support.fashion import fashion_mnist
from benchmarks.support.generators import topics
from benchmarks.support.memory import peak_memory
from benchmarks.support.peers import same_partition
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, TimedJob, running_service

TOPICS = 200
AVERAGE = {"method": {"name": "average"}, "metric": "cosine", "cut": {"k": TOPICS}}
# Enough that the first, untimed job takes the same way as the others.
WARM_UP_ROWS = 2500
WARD_TRIALS = 5


def with_upload(
    service: Service, points: NDArray[Any], request: dict[str, Any]
) -> tuple[TimedJob, float]:
    start = time.perf_counter()
    job = service.run({**request, "dataset": service.upload(points)})
    return job, time.perf_counter() - start


def average(service: Service, share: float) -> list[str]:
    points = topics(round(20_000 * share))[0]
    job, ours = with_upload(service, points, AVERAGE)
    start = time.perf_counter()
    tree = fastcluster.linkage(pdist(points, "cosine"), "average", preserve_input=False)
    theirs = time.perf_counter() - start
    if not same_partition(service.labels(job), fcluster(tree, TOPICS, "maxclust")):
        sys.exit("The labels differ from fastcluster's.")
    return [
        f"Average, cosine, topics, {len(points):,} × 384, with the upload",
        f"{ours:.2f} s",
        f"fastcluster, {theirs:.2f} s",
        f"{theirs / ours:.1f}× as fast",
    ]


def large_average(service: Service, share: float) -> list[str]:
    points = topics(round(100_000 * share))[0]
    (_, seconds), peak = peak_memory(
        lambda: with_upload(service, points, AVERAGE), service.role("worker").children
    )
    title = f"Average, cosine, topics, {len(points):,} × 384, with the upload"
    return [title, f"{seconds:.2f} s", "", f"{peak / 1e9:.2f} GB in the worker"]


def ward(service: Service, share: float) -> list[str]:
    images: NDArray[Any] = fashion_mnist()[0]
    points = images[: round(70_000 * share)]
    request = {"dataset": service.upload(points), "cut": {"k": 10}}
    trials = [
        [service.run({**request, "method": {"name": name}}).seconds for name in ("ward", "genie")]
        for _ in range(WARD_TRIALS)
    ]
    trials.sort(key=lambda trial: trial[0] / trial[1])
    ours, genie = trials[WARD_TRIALS // 2]
    ratios = ", ".join(f"{trial[0] / trial[1]:.2f}" for trial in trials)
    return [
        f"Ward, Fashion-MNIST, {len(points):,} × 784",
        f"{ours:.2f} s",
        f"our exact Genie, {genie:.2f} s",
        f"{ours / genie:.2f} times its time, the median of {ratios}",
    ]


ROWS: dict[str, Callable[[Service, float], list[str]]] = {
    "average": average,
    "average-100k": large_average,
    "ward": ward,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.methods.wide_linkages", description=__doc__
    )
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)} (default: all)")
    parser.add_argument("--share", type=float, default=1, help="of each row's size (default: 1)")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no row is named {min(unknown)}; choose from {', '.join(ROWS)}")
    with running_service(mst_cache_bytes=0) as service:
        with_upload(service, topics(WARM_UP_ROWS, seed=1)[0], AVERAGE)
        rows = [ROWS[name](service, arguments.share) for name in arguments.rows or ROWS]
    print(markdown_table(["Job", "Through HTTP", "Beside", "Result"], rows))
    print(f"\nAverage linkage is run once. {hardware()}.")


if __name__ == "__main__":
    main()
