"""The size of model files, and the time to save one, to load it and to place a first row.

python -m benchmarks.methods.model_file [ROWS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

import dendrocut

_CLUSTERS = 10
_CASES = ("kmeans", 2), ("kmeans", 10), ("kmeans", 100), ("gaussian_mixture", 10), ("genie", 2)

_Value = TypeVar("_Value")


def _timed(work: Callable[[], _Value]) -> tuple[_Value, str]:
    start = time.perf_counter()
    return work(), f"{time.perf_counter() - start:.3f} s"


def main(n: int) -> None:
    print("| Method | Rows | File | Save | Load | First row |")
    for method, d in _CASES:
        random = np.random.default_rng(0)
        rows = random.normal(size=(n, d))
        rows += random.normal(0, 10, (_CLUSTERS, d))[np.arange(n) % _CLUSTERS]
        found = dendrocut.cluster(rows, method, k=_CLUSTERS)
        with tempfile.TemporaryDirectory() as folder:
            path, saving = _timed(partial(found.save, Path(folder, "model.dendrocut")))
            model, loading = _timed(partial(dendrocut.load, path))
            placing = _timed(partial(model.prediction, rows[:1]))[1]
            size = f"{path.stat().st_size / 1000:,.0f} kB"
        print(f"| `{method}` | {n:,} × {d} | {size} | {saving} | {loading} | {placing} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
