"""Time and peak memory of the largest jobs: `python -m benchmarks.resources.scale [ROW ...]`."""

import sys
import time
from typing import NamedTuple

import psutil

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.memory import SAMPLE_SECONDS, peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service


class Case(NamedTuple):
    method: str
    n: int
    d: int
    sigma: float


CASES = {
    "genie-100k": Case("genie", 100_000, 2, 0.5),
    "genie-1m": Case("genie", 1_000_000, 2, 0.5),
    "genie-10m": Case("genie", 10_000_000, 2, 0.5),
    "genie-10k-100d": Case("genie", 10_000, 100, 3.5),
    "genie-100k-100d": Case("genie", 100_000, 100, 3.5),
    "ward-100k": Case("ward", 100_000, 2, 0.5),
    "ward-1m": Case("ward", 1_000_000, 2, 0.5),
    "a-ward-1m": Case("a_ward", 1_000_000, 10, 1.5),
}


def _fresh_children(worker: psutil.Process) -> list[psutil.Process]:
    time.sleep(1)  # After a long job, the worker replaces its child.
    return list(worker.children())


def measure(service: Service, case: Case) -> list[str]:
    points = gaussian_blobs(case.n, case.d, case.sigma, seed=1)
    request = {"dataset": service.upload(points), "method": {"name": case.method}, "cut": {"k": 10}}
    worker = service.role("worker")
    # The job runs in the worker's child, which has not yet touched most of the shared libraries.
    idle = min(child.memory_info().rss for child in _fresh_children(worker))
    job, peak = peak_memory(lambda: service.run(request), worker.children)
    return [
        f"{case.method}, {case.n:,} × {case.d}, σ {case.sigma:g}",
        f"{job.seconds:.2f} s",
        *(
            f"{size / 1e6:,.0f} MB"
            for size in (peak, peak - idle, 4 * points.nbytes + 200 * case.n)
        ),
    ]


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"No row is named {min(unknown)}. Choose from {', '.join(CASES)}.")
    with running_service() as service:
        rows = [measure(service, CASES[name]) for name in sys.argv[1:] or CASES]
    header = ["Job", "Time", "Peak memory", "Over the idle worker", "4 × data + 200 B a row"]
    print(markdown_table(header, rows))
    print(f"\nOne run each; resident memory sampled every {SAMPLE_SECONDS:g} s. {hardware()}.")


if __name__ == "__main__":
    main()
