"""The exact Euclidean spanning tree alone, beside quitefastmst, both in process.

Both get the same float64 rows and every core that this process may use (narrow that with taskset).
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from statistics import median
from typing import NamedTuple

import quitefastmst

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.runtime.arrays import Floats

SHAPES = ((1_000_000, 2), (1_000_000, 3), (100_000, 5))
SIGMA = 0.5
WARM_UP_ROWS = 5000


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    weight: float


def our_weight(points: Floats) -> float:
    return minimum_spanning_tree(make_space(Points.of(points))).weight


def peer_weight(points: Floats) -> float:
    return float(quitefastmst.mst_euclid(points)[0].sum())


def run(routine: Callable[[Floats], float], points: Floats) -> Run:
    start, cpu_start = time.perf_counter(), time.process_time()
    weight = routine(points)
    return Run(time.perf_counter() - start, time.process_time() - cpu_start, weight)


def measure(n: int, d: int, repeats: int) -> list[str]:
    # Neither side's first call, with its loading and thread start, is counted.
    inputs = [
        gaussian_blobs(n if seed else WARM_UP_ROWS, d, SIGMA, seed) for seed in range(repeats + 1)
    ]
    trials = [(run(our_weight, points), run(peer_weight, points)) for points in inputs][1:]
    if not all(math.isclose(ours.weight, theirs.weight, rel_tol=1e-11) for ours, theirs in trials):
        sys.exit(f"On {n:,} × {d} the tree's weight differs from the peer's.")
    ours, theirs = (
        Run(*map(median, zip(*runs, strict=True))) for runs in zip(*trials, strict=True)
    )
    return [
        f"{n:,} × {d}",
        *(f"{side.seconds:.3f} s ({side.cpu_seconds:.2f} s)" for side in (ours, theirs)),
        f"{theirs.seconds / ours.seconds:.1f}×",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.neighbors.mst", description=__doc__)
    parser.add_argument("--size", type=float, default=1, help="a factor on the rows (default: 1)")
    parser.add_argument("--repeats", type=int, default=3, help="datasets per row (default: 3)")
    arguments = parser.parse_args()
    if arguments.repeats < 1 or not arguments.size >= 0.001:
        parser.error("--repeats must be at least 1, and --size at least 0.001")
    rows = [measure(round(n * arguments.size), d, arguments.repeats) for n, d in SHAPES]
    peer = f"quitefastmst {version('quitefastmst')}"
    print(markdown_table(("MST", "dendrocut (CPU)", f"{peer} (CPU)", "Speed-up"), rows))
    print(f"\nMedians over {arguments.repeats} fresh datasets. {hardware()}.")


if __name__ == "__main__":
    main()
