"""Average and complete linkage of 200,000 × 10 beside our Genie, with the worker's peak memory."""

from functools import partial
from statistics import median
from typing import NamedTuple

from benchmarks.support.arguments import chosen_rows
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

SHAPE = 200_000, 10


class Row(NamedTuple):
    method: str
    metric: str
    blobs: int = 10


ROWS = {
    "average-euclidean": Row("average", "euclidean"),
    "average-manhattan": Row("average", "manhattan"),
    "complete-chebyshev": Row("complete", "chebyshev"),
    "complete-cosine": Row("complete", "cosine"),
    "noise": Row("complete", "euclidean", blobs=1),
}


def measured(service: Service, row: Row, repeats: int) -> list[str]:
    dataset = service.upload(gaussian_blobs(*SHAPE, 1.5, seed=1, clusters=row.blobs))

    def seconds(name: str, runs: int) -> float:
        request = {"dataset": dataset, "method": {"name": name}, "metric": row.metric}
        return median(service.run(request | {"cut": {"k": 10}}).seconds for _ in range(runs))

    genie = seconds("genie", 3)
    ours, peak = peak_memory(partial(seconds, row.method, repeats), service.role("worker").children)
    times = f"{ours:.1f} s", f"{genie:.2f} s", f"{ours / genie:.0f}"
    return [f"`{row.method}`, {row.metric}", str(row.blobs), *times, f"{peak / 1e9:.2f} GB"]


def main() -> None:
    rows, repeats = chosen_rows("benchmarks.methods.long_linkages", __doc__, ROWS, repeats=1)
    with running_service(mst_cache_bytes=0) as service:
        table = [measured(service, row, repeats) for row in rows]
    print(
        markdown_table(["Job", "Blobs", "Through HTTP", "Genie", "Ratio", "Worker's peak"], table)
    )
    print(f"\n{hardware()}.")


if __name__ == "__main__":
    main()
