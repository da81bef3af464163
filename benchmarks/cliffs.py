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

from benchmarks.genie_sets import data_folder
from benchmarks.report import hardware, markdown_table
from benchmarks.service import Service, running_service
from dendrocut.arrays import Floats

ROWS = 20_000


def _clusters(random: Generator, count: int, spread: float) -> Floats:
    centres = random.uniform(0, 10, (count, 10))
    return centres[random.integers(count, size=ROWS)] + spread * random.normal(size=(ROWS, 10))


def _curve(random: Generator) -> Floats:
    return np.sin(
        np.outer(random.uniform(0, 6, ROWS), random.uniform(0.5, 3, 100)) + np.arange(100)
    )


def _digits(_: Generator) -> Floats:
    """The 2,000 digits, each shifted in ten ways and pooled to 14 × 14."""
    images = np.loadtxt(data_folder() / "digits2k_pixels.data.gz").reshape(-1, 28, 28)
    shifts = [(down, right) for down in (-1, 0, 1, 2) for right in (-1, 0, 1)][:10]
    shifted = np.concatenate([np.roll(images, shift, (1, 2)) for shift in shifts])
    return np.asarray(shifted.reshape(-1, 14, 2, 14, 2).mean(axis=(2, 4)).reshape(ROWS, -1))


SHAPES: dict[str, Callable[[Generator], Floats]] = {
    "Uniform noise": lambda random: random.random((ROWS, 10)),
    "One blob": lambda random: random.normal(size=(ROWS, 10)),
    "1,000 tiny clusters": lambda random: _clusters(random, 1000, 0.01),
    "90% duplicates": lambda random: _clusters(random, ROWS // 10, 0),
    "Integer grid": lambda _: np.indices((200, 100), float).reshape(2, -1).T.copy(),
    "Chain": lambda _: np.outer(np.cumsum(1 + np.arange(ROWS) / ROWS), [1.0, 0.5]),
    "Curve": _curve,
    "Tight clusters far apart": lambda random: _clusters(random, 10, 1e-8),
}


def _timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def measure(service: Service, name: str, points: Floats) -> list[str]:
    ward_routines = fastcluster.linkage, fastcluster.linkage_vector
    peers: dict[str, list[Callable[[Floats], object]]] = {
        "genie": [genieclust.Genie(n_clusters=10).fit],
        # On wide data the routine without a matrix is by far the slower.
        "ward": [
            partial(each, method="ward")
            for each in ward_routines[: 2 if points.shape[1] <= 10 else 1]
        ],
    }
    cells, dataset = [f"{name}, d = {points.shape[1]}"], service.upload(points)
    for method, routines in peers.items():
        ours = service.run(
            {"dataset": dataset, "method": {"name": method}, "cut": {"k": 10}}
        ).seconds
        theirs = min(_timed(partial(routine, points)) for routine in routines)
        cells += [f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}×"]
    print(*cells, sep=" | ", file=sys.stderr)
    return cells


def main() -> None:
    shapes = SHAPES | ({"Digits": _digits} if os.environ.get("DENDROCUT_BENCHMARK_DATA") else {})
    with running_service() as service:
        service.run({"data": {"points": [[0], [1]]}})
        rows = [
            measure(service, name, make(np.random.default_rng(0))) for name, make in shapes.items()
        ]
    print(
        markdown_table(
            ["Data", "Genie", "genieclust", "Ratio", "Ward", "fastcluster", "Ratio"], rows
        )
    )
    print(f"\n{ROWS:,} rows, one run each. {hardware()}.")


if __name__ == "__main__":
    main()
