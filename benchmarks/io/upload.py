"""Uploading and parsing a CSV through HTTP, beside `pandas.read_csv` on the same file.

With `--memory`, what the API takes for a file of each format, beside what its reader reserves.
"""

import io
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from urllib.parse import parse_qsl

import pandas as pd
import pyarrow as pa
from pyarrow import csv
from pydantic import TypeAdapter

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from benchmarks.support.upload_files import SAMPLES
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.resources.reservations import reserving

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


def _reserved(body: bytes, query: str) -> int:
    sizes: list[int] = []
    options = TypeAdapter(ReadingOptions).validate_python(dict(parse_qsl(query)))
    with reserving(sizes.append):
        read_file(io.BytesIO(body), options, Limits())
    return sum(sizes)


def measure_memory(service: Service, name: str) -> list[str]:
    write, query = SAMPLES[name]
    api, body = service.role("api"), write()
    idle = api.memory_info().rss
    post = partial(service.http.post, f"/datasets?{query}", content=body)
    response, peak = peak_memory(post, lambda: [api])
    response.raise_for_status()
    sizes = len(body), peak - idle, _reserved(body, query), api.memory_info().rss - idle
    return [name, *(f"{size / 1e6:.0f} MB" for size in sizes), f"{sizes[1] / len(body):.1f}×"]


def main() -> None:
    if "--memory" in sys.argv:
        with running_service() as service:
            service.http.post("/datasets", content=b"name,x\na,1\nb,2\n").raise_for_status()
            table = [measure_memory(service, name) for name in SAMPLES]
        print(markdown_table(["File", "Size", "Peak", "Reserved", "Kept", "Peak ÷ size"], table))
        print(f"\n{hardware()}.")
        return
    rows = []
    for count in (250_000, 1_000_000):
        with running_service() as service, tempfile.TemporaryDirectory() as folder:
            rows.append(measure(service, Path(folder, "points.csv"), count))
    print(markdown_table(["CSV", "dendrocut", "pandas", "Speed-up", "API's peak over idle"], rows))
    print(f"\nMedians of {REPEATS} files. {hardware()}.")


if __name__ == "__main__":
    main()
