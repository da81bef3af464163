"""Uploading and parsing a CSV through HTTP, beside `pandas.read_csv` on the same file."""

import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.generators import gaussian_blobs
from benchmarks.memory import peak_memory
from benchmarks.report import hardware, markdown_table
from benchmarks.service import Service, running_service

COLUMNS = 10
REPEATS = 3


def _post(service: Service, path: Path) -> float:
    start = time.perf_counter()
    with path.open("rb") as file:
        blocks = iter(partial(file.read, 1 << 20), b"")
        service.http.post("/datasets", content=blocks).raise_for_status()
    return time.perf_counter() - start


def measure(service: Service, path: Path, rows: int) -> list[str]:
    api = service.role("api")
    idle = api.memory_info().rss
    ours, theirs, peaks = [], [], []
    for seed in range(REPEATS):
        points = gaussian_blobs(rows, COLUMNS, 1.5, seed)
        csv.write_csv(pa.table({f"x{c}": points[:, c] for c in range(COLUMNS)}), path)
        seconds, peak = peak_memory(partial(_post, service, path), lambda: [api])
        ours.append(seconds)
        peaks.append(peak - idle)
        start = time.perf_counter()
        pd.read_csv(path)
        theirs.append(time.perf_counter() - start)
    return [
        f"{rows:,} × {COLUMNS}, {path.stat().st_size / 1e6:.0f} MB",
        f"{median(ours):.2f} s",
        f"{median(theirs):.2f} s",
        f"{median(theirs) / median(ours):.1f}×",
        f"{max(peaks) / 1e6:.0f} MB",
    ]


def main() -> None:
    rows = []
    for count in (250_000, 1_000_000):
        with running_service() as service, tempfile.TemporaryDirectory() as folder:
            rows.append(measure(service, Path(folder, "points.csv"), count))
    print(markdown_table(["CSV", "dendrocut", "pandas", "Speed-up", "API's peak over idle"], rows))
    print(f"\nMedians of {REPEATS} files. {hardware()}.")


if __name__ == "__main__":
    main()
