"""`/clusters` and `/table` through HTTP, beside pandas doing the same in process."""

import io
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

ROWS, COLUMNS, CLUSTERS = 1_000_000, 10, 10
REPEATS = 3
# pandas takes minutes for the whole sheet.
XLSX_PEER_ROWS = 20_000


def _seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def _describe(frame: pd.DataFrame) -> object:
    """Each cluster's effects, its five rows nearest to the mean, and its spread."""
    values, clusters = frame.drop(columns="cluster"), frame["cluster"]
    means = values.groupby(clusters).mean()
    effects = (means - values.mean()) / values.std(ddof=0)
    squares = ((values - means.to_numpy()[clusters]) ** 2).sum(axis=1).groupby(clusters)
    exemplars = values.to_numpy()[squares.idxmin()]
    distances = ((values - exemplars[clusters]) ** 2).sum(axis=1) ** 0.5
    return effects, squares.nsmallest(5), distances.groupby(clusters).mean()


def measure(service: Service) -> list[list[str]]:
    frame = pd.DataFrame(gaussian_blobs(ROWS, COLUMNS, 1.5, 0)).add_prefix("x")
    file = io.BytesIO()
    csv.write_csv(pa.table(frame), file)
    dataset = service.http.post("/datasets", content=file.getvalue()).raise_for_status().json()
    request = {"method": {"name": "kmeans"}, "cut": {"k": CLUSTERS}, "scores": []}
    job = service.run({"dataset": dataset["id"], **request})
    frame["cluster"] = service.labels(job).astype(np.int32)

    def get(route: str) -> None:
        service.http.get(f"/jobs/{job.id}/{route}").raise_for_status()

    sheet = partial(frame[:XLSX_PEER_ROWS].to_excel, io.BytesIO(), index=False)
    peers = {
        "clusters": _seconds(partial(_describe, frame)),
        "table": _seconds(partial(frame.to_csv, index=False), 1),
        "table?format=parquet": _seconds(partial(frame.to_parquet, index=False)),
        "table?format=xlsx": _seconds(sheet, 1) * ROWS / XLSX_PEER_ROWS,
    }
    return [
        [f"`/{route}`", f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}×"]
        for route, theirs in peers.items()
        for ours in [_seconds(partial(get, route), 1 if "xlsx" in route else REPEATS)]
    ]


def main() -> None:
    with running_service() as service:
        rows = measure(service)
    print(markdown_table([f"{ROWS:,} × {COLUMNS}", "dendrocut", "pandas", "Speed-up"], rows))
    print(
        f"\nMedians of {REPEATS} runs; one for xlsx and pandas' CSV. Its xlsx is scaled up "
        f"from {XLSX_PEER_ROWS:,} rows. {hardware()}."
    )


if __name__ == "__main__":
    main()
