"""`auto` with no k on wide data, through HTTP and with the upload, beside EVoC in process."""

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.fashion import fashion_mnist
from benchmarks.support.generators import topics
from benchmarks.support.memory import peak_memory
from benchmarks.support.peers import Labels
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

Table = NDArray[Any]

HEADER = (
    "`auto`, no k",
    "Ours",
    "Of that, the upload",
    "EVoC",
    "Speed-up",
    "Adjusted Rand",
    "EVoC's",
    "Worker's peak",
)
_WARM_UP_ROWS = 5000


class Case(NamedTuple):
    title: str
    load: Callable[[int], tuple[Table, Labels]]
    """So many rows, and their classes."""
    rows: int
    runs: int


class Run(NamedTuple):
    seconds: float
    adjusted_rand: float
    upload_seconds: float = 0
    peak_bytes: int = 0


def _fashion(rows: int) -> tuple[Table, Labels]:
    points, classes = fashion_mnist()
    return points[:rows], classes[:rows]


CASES = {
    "fashion": Case("Fashion-MNIST", _fashion, 70_000, runs=3),
    "topics": Case("Topics", topics, 1_000_000, runs=1),
}


def run_ours(service: Service, points: Table, classes: Labels, seed: int) -> Run:
    """The seed also shuffles the rows, so that no run finds the graph of another in the cache."""
    order = np.random.default_rng(seed).permutation(len(points))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.npy"
        np.save(path, points[order])
        start = time.perf_counter()
        dataset = service.upload_file(path)
        upload_seconds = time.perf_counter() - start
    request = {"dataset": dataset, "method": {"name": "auto"}, "seed": seed}
    job, peak = peak_memory(lambda: service.run(request), service.role("worker").children)
    score = adjusted_rand_score(classes[order], service.labels(job))
    return Run(upload_seconds + job.seconds, score, upload_seconds, peak)


def run_evoc(points: Table, classes: Labels) -> Run:
    """With its defaults. Its noise counts as one more cluster."""
    # Imported late, as it compiles for a while.
    from evoc import EVoC

    # It would take bytes for packed bits.
    singles = np.asarray(points, np.float32)
    EVoC().fit_predict(singles[:_WARM_UP_ROWS])
    start = time.perf_counter()
    labels = EVoC().fit_predict(singles)
    return Run(time.perf_counter() - start, adjusted_rand_score(classes, labels))


def summarise(title: str, ours: Sequence[Run], theirs: Sequence[Run]) -> list[str]:
    """Medians, but the greatest peak."""
    seconds, score, upload_seconds, _ = map(median, zip(*ours, strict=True))
    peer = ["", "", ""]
    if theirs:
        peer_seconds, peer_score, *_ = map(median, zip(*theirs, strict=True))
        peer = [f"{peer_seconds:.1f} s", f"{peer_seconds / seconds:.1f}×", f"{peer_score:.2f}"]
    times = f"{seconds:.1f} s", f"{upload_seconds:.1f} s", *peer[:2]
    peak = max(run.peak_bytes for run in ours)
    return [title, *times, f"{score:.2f}", peer[2], f"{peak / 1e9:.1f} GB"]


def measure(service: Service, case: Case, share: float, with_peer: bool) -> list[str]:
    points, classes = case.load(round(share * case.rows))
    ours = [run_ours(service, points, classes, seed) for seed in range(case.runs)]
    theirs = [run_evoc(points, classes) for _ in range(case.runs if with_peer else 0)]
    return summarise(f"{case.title}, {len(points):,} × {points.shape[1]}", ours, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--share", type=float, default=1.0, help="of each set's rows")
    parser.add_argument("--no-peer", action="store_true", help="leave EVoC out")
    options = parser.parse_args()
    with running_service() as service:
        rows = [
            measure(service, CASES[name], options.share, not options.no_peer)
            for name in options.only
        ]
    print(markdown_table(HEADER, rows))
    print(f"\nThe median of three runs for Fashion-MNIST, and one run for topics. {hardware()}.")


if __name__ == "__main__":
    main()
