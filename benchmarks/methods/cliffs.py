"""Genie and Ward beside their peers, on data that is harder than Gaussian blobs."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial

import fastcluster
import genieclust
import numpy as np
from numpy.random import Generator

from benchmarks.support.genie_sets import data_folder
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

ROWS = 20_000
Shape = Callable[[Generator, int], Floats]


def _clusters(random: Generator, n: int, count: int, spread: float) -> Floats:
    centres = random.uniform(0, 10, (count, 10))
    return centres[random.integers(count, size=n)] + spread * random.normal(size=(n, 10))


def _curve(random: Generator, n: int) -> Floats:
    return np.sin(np.outer(random.uniform(0, 6, n), random.uniform(0.5, 3, 100)) + np.arange(100))


def _digits(_: Generator, n: int) -> Floats:
    """The 2,000 digits, each shifted in ten ways and pooled to 14 × 14."""
    images = np.loadtxt(data_folder() / "digits2k_pixels.data.gz").reshape(-1, 28, 28)
    shifts = [(down, right) for down in (-1, 0, 1, 2) for right in (-1, 0, 1)][:10]
    shifted = np.concatenate([np.roll(images, shift, (1, 2)) for shift in shifts])[:n]
    return np.asarray(shifted.reshape(-1, 14, 2, 14, 2).mean(axis=(2, 4)).reshape(-1, 14 * 14))


# On these, at 20,000 rows, the fixed cost of a job over HTTP is much of Genie's time.
QUICK_SHAPES: dict[str, Shape] = {
    "1,000 tiny clusters": lambda random, n: _clusters(random, n, 1000, 0.01),
    "Integer grid": lambda _, n: np.indices((n // 100, 100), float).reshape(2, -1).T.copy(),
    "Chain": lambda _, n: np.outer(np.cumsum(1 + np.arange(n) / n), [1.0, 0.5]),
}
SHAPES: dict[str, Shape] = {
    "Uniform noise": lambda random, n: random.random((n, 10)),
    "One blob": lambda random, n: random.normal(size=(n, 10)),
    "90% duplicates": lambda random, n: _clusters(random, n, n // 10, 0),
    "Curve": _curve,
    "Tight clusters far apart": lambda random, n: _clusters(random, n, 10, 1e-8),
    **QUICK_SHAPES,
}


def _timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _routines(method: str, width: int) -> list[Callable[[Floats], object]]:
    if method == "genie":
        return [genieclust.Genie(n_clusters=10).fit]
    # On wide data the routine without a matrix is by far the slower.
    routines = [fastcluster.linkage, *([fastcluster.linkage_vector] if width <= 10 else [])]
    return [partial(each, method=method) for each in routines]


def measure(service: Service, name: str, points: Floats, *methods: str) -> list[str]:
    n, width = points.shape
    cells, dataset = [f"{name}, {n:,} × {width}"], service.upload(points)
    for method in methods:
        job = service.run({"dataset": dataset, "method": {"name": method}, "cut": {"k": 10}})
        theirs = min(_timed(partial(routine, points)) for routine in _routines(method, width))
        cells += [f"{job.seconds:.2f} s", f"{theirs:.2f} s", f"{theirs / job.seconds:.1f}×"]
    print(*cells, sep=" | ", file=sys.stderr)
    return cells


def main() -> None:
    shapes = SHAPES | ({"Digits": _digits} if os.environ.get("DENDROCUT_BENCHMARK_DATA") else {})
    with running_service() as service:
        service.run({"data": {"points": [[0], [1]]}})
        rows = [
            measure(service, name, make(np.random.default_rng(0), ROWS), "genie", "ward")
            for name, make in shapes.items()
        ] + [
            [*measure(service, name, make(np.random.default_rng(0), 10 * ROWS), "genie"), *[""] * 3]
            for name, make in QUICK_SHAPES.items()
        ]
    header = ["Data", "Genie", "genieclust", "Ratio", "Ward", "fastcluster", "Ratio"]
    print(markdown_table(header, rows))
    print(f"\nOne run each. {hardware()}.")


if __name__ == "__main__":
    main()
