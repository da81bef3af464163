"""How well `auto` and other methods find known classes through HTTP, and what `auto` costs.

A job names its method and, in the columns "With k", the number of classes; nothing else. A score is
the adjusted Rand index. Of a set's several labellings, the best counts.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.support import labelled
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.labelled import Labelled, class_count, in_folder, score, shared
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, TimedJob, running_service

RIVALS = "leiden", "paris", "gic", "spectral", "kmeans", "ward", "lumbermark", "genie"


class Scored(NamedTuple):
    with_k: float
    without_k: float
    job: TimedJob
    """The one that chose k."""


def _run(service: Service, dataset: str, method: str, k: int | str = "auto") -> TimedJob:
    return service.run({"dataset": dataset, "method": {"name": method}, "cut": {"k": k}})


def judge(service: Service, data: Labelled, method: str = "auto") -> Scored:
    dataset = service.upload(data.points)
    job = _run(service, dataset, method)
    given = [
        score(classes, service.labels(_run(service, dataset, method, class_count(classes))))
        for classes in data.labellings
    ]
    chosen = [score(classes, service.labels(job)) for classes in data.labellings]
    return Scored(max(given), max(chosen), job)


def _means(scores: list[Scored]) -> list[str]:
    means = fmean(one.with_k for one in scores), fmean(one.without_k for one in scores)
    return [f"{mean:.3f}" for mean in means]


def _summary(service: Service, name: str, sets: Iterable[Labelled]) -> list[str]:
    scores = [judge(service, data) for data in sets]
    return [name, *_means(scores)]


def quality(service: Service) -> str:
    """The headline figures."""
    real = list(in_folder(shared("real")))
    groups = {
        "real": real,
        "real, half of the rows": [data.sample(1 / 2) for data in real],
        "real, a quarter of the rows": [data.sample(1 / 4) for data in real],
        "tables": list(in_folder(shared("tables"))),
        "suite": list(labelled.suite()),
        "generated": list(labelled.generated()),
    }
    rows = [_summary(service, name, sets) for name, sets in groups.items()]
    peers = [
        f"Peers on {name}: "
        + ", ".join(
            f"{peer} {mean:.3f}" for peer, mean in labelled.peer_means(shared(name)).items()
        )
        for name in ("real", "tables", "suite")
    ]
    header = ["Data", "With k", "Without k"]
    return "\n\n".join([markdown_table(header, rows), *peers])


def methods(service: Service) -> str:
    """The other methods, with k given / chosen."""
    groups = list(in_folder(shared("real"))), list(labelled.suite())
    rows = []
    for method in RIVALS:
        real, suite = ([judge(service, data, method) for data in sets] for sets in groups)
        counts = sorted(one.job.result["k"] for one in real)
        cells = " / ".join(_means(real)), " / ".join(_means(suite)), f"{counts[0]} to {counts[-1]}"
        rows.append([f"`{method}`", *cells])
    return markdown_table(["Method", "real", "suite", "k chosen on real"], rows)


def beside_umap(service: Service) -> str:
    """Each real set with no k, upload included and nothing cached, beside UMAP with HDBSCAN."""
    from fast_hdbscan import HDBSCAN
    from umap import UMAP

    warnings.filterwarnings("ignore", category=FutureWarning, module="umap")

    def peer(data: Labelled) -> tuple[float, float]:
        points = data.points.astype(np.float32)  # Another type would be compiled anew.
        started = time.perf_counter()
        labels = HDBSCAN(min_cluster_size=15).fit_predict(
            UMAP(n_components=10).fit_transform(points)
        )
        return score(data.labellings[0], labels), time.perf_counter() - started

    sets = list(in_folder(shared("real")))
    # UMAP finds neighbours in one way up to 4,096 rows and in another above, and compiles each.
    by_size = sorted(sets, key=lambda data: len(data.points))
    for data in by_size[0], by_size[-1]:
        peer(data)
    rows = []
    for data in sets:
        # In another order of rows, the set is new to the cache.
        fresh = data.sample(1)
        started = time.perf_counter()
        _run(service, service.upload(fresh.points), "auto")
        seconds, ours, theirs = time.perf_counter() - started, judge(service, data), peer(data)
        shape = "{:,} × {:,}".format(*data.points.shape)
        counts = f"{ours.job.result['k']} of {class_count(data.labellings[0])}"
        figures = f"{ours.with_k:.2f}", f"{ours.without_k:.2f}", counts, f"{seconds:.1f} s"
        rows.append([data.name, shape, *figures, f"{theirs[0]:.2f}", f"{theirs[1]:.1f} s"])
    header = [
        "Set",
        "Size",
        "With k",
        "Without k",
        "k found",
        "Time",
        "UMAP with HDBSCAN",
        "Its time",
    ]
    return markdown_table(header, rows)


def cost(service: Service) -> str:
    """Beside a Genie job."""
    jobs: list[tuple[str, int | str]] = [("genie", 10), ("auto", 10), ("auto", "auto")]
    plain, given, chosen = (
        median(
            _run(service, service.upload(gaussian_blobs(100_000, 10, 1.5, seed)), *job).seconds
            for seed in range(3 * place, 3 * place + 3)
        )
        for place, job in enumerate(jobs)
    )
    return (
        f"On 100,000 × 10 with nothing cached, Genie takes {plain:.2f} s, auto {given:.2f} s "
        f"({given / plain:.1f}×), and {chosen:.2f} s ({chosen / plain:.1f}×) if it chooses k."
    )


SECTIONS: dict[str, Callable[[Service], str]] = {
    section.__name__: section for section in (quality, beside_umap, cost, methods)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--folder", type=Path, help="score auto on these NAME.npz sets instead")
    arguments = parser.parse_args()
    with running_service() as service:
        if arguments.folder:
            print(*_summary(service, arguments.folder.name, in_folder(arguments.folder)), sep=" | ")
            return
        for name in arguments.only:
            print(SECTIONS[name](service), end="\n\n", flush=True)
    print(f"{hardware()}.")


if __name__ == "__main__":
    main()
