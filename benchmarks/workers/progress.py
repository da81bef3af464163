"""How closely a long job's fraction follows its time.

Run it as `python -m benchmarks.workers.progress [ROW ...]`.
"""

import sys
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

POLL_SECONDS = 0.05
WIDEST_GAP = 0.2


class Case(NamedTuple):
    method: str
    n: int
    d: int
    sigma: float
    options: Mapping[str, Any] = {}
    is_cached: bool = False


CASES = {
    "genie-1m": Case("genie", 1_000_000, 2, 0.5),
    "genie-10m": Case("genie", 10_000_000, 2, 0.5),
    "genie-100d": Case("genie", 100_000, 100, 3.5),
    "genie-768d": Case("genie", 10_000, 768, 5.0, {"metric": "cosine"}),
    "genie-cached": Case("genie", 3_000_000, 2, 0.5, is_cached=True),
    "genie-sweep": Case(
        "genie", 1_000_000, 2, 0.5, {"sweep": {"gini_threshold": [0.1, 0.2, 0.3, 0.4, 0.5]}}
    ),
    "ward-1m": Case("ward", 1_000_000, 2, 0.5),
    "ward-100d": Case("ward", 20_000, 100, 3.5),
    "average": Case("average", 20_000, 10, 1.5),
    "hdbscan": Case("hdbscan", 200_000, 5, 0.5, {"cut": None}),
    "a-ward": Case("a_ward", 1_000_000, 10, 1.5),
    "auto": Case("auto", 100_000, 10, 1.5, {"cut": None}),
    "auto-1m": Case("auto", 1_000_000, 2, 0.5, {"cut": None}),
    "auto-wide": Case("auto", 300_000, 200, 3.5, {"cut": None}),
    "genie-approximate": Case("genie", 300_000, 200, 3.5, {"search": "approximate"}),
    "genie-k-auto": Case("genie", 300_000, 10, 1.5, {"cut": {"k": "auto"}}),
}


class Course(NamedTuple):
    seconds: float
    gap: float
    """The fraction less the share of the time gone, where they were farthest apart."""
    ever_fell: bool


def follow(service: Service, request: Mapping[str, Any]) -> Course:
    job = service.http.post("/jobs?include=none", json=request).raise_for_status().json()
    polls = []
    while job["status"] in ("queued", "running"):
        if job["status"] == "running":
            polls.append((time.time(), job["progress"]["fraction"]))
        time.sleep(POLL_SECONDS)
        job = service.http.get(f"/jobs/{job['id']}?include=none").raise_for_status().json()
    if job["status"] != "succeeded":
        raise RuntimeError(f"The job ended as {job['status']}: {job['error']}")
    start, end = (
        datetime.fromisoformat(job[field]).timestamp() for field in ("started_at", "finished_at")
    )
    moments, fractions = np.array(polls).T
    gaps = fractions - np.minimum(1, (moments - start) / (end - start))
    return Course(end - start, max(gaps, key=abs), bool((np.diff(fractions) < 0).any()))


def measure(service: Service, case: Case) -> Course:
    # The seed differs between rows, so that none finds another's tree in the cache.
    points = gaussian_blobs(case.n, case.d, case.sigma, seed=1 + list(CASES.values()).index(case))
    request = {
        "dataset": service.upload(points),
        "method": {"name": case.method},
        "cut": {"k": 10},
        **case.options,
    }
    if case.is_cached:
        service.run(request)
    return follow(service, request)


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"No row is named {min(unknown)}. Choose from {', '.join(CASES)}.")
    courses = {}
    with running_service() as service:
        for name in sys.argv[1:] or CASES:
            courses[name] = measure(service, CASES[name])
            print(f"{name}: {courses[name]}", file=sys.stderr)
    rows = [
        [name, f"{CASES[name].n:,} × {CASES[name].d}", f"{seconds:.1f} s", f"{100 * gap:+.0f}"]
        for name, (seconds, gap, _) in courses.items()
    ]
    print(markdown_table(["Job", "Data", "Time", "Largest gap, in points"], rows))
    print(f"\nOne run each, polled every {POLL_SECONDS:g} s; + is ahead of the time. {hardware()}.")
    if any(course.ever_fell or abs(course.gap) > WIDEST_GAP for course in courses.values()):
        sys.exit(f"A fraction fell, or was over {100 * WIDEST_GAP:.0f} points from the time.")


if __name__ == "__main__":
    main()
