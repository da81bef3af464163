"""Many clients, dying workers and a big job at once: is every answer right, and the API quick?

The right answers come from SciPy, genieclust and, for A-Ward, the tests' plain NumPy definition.
"""

import asyncio
import time
from contextlib import suppress
from importlib import import_module
from itertools import count
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil
from scipy.cluster.hierarchy import fcluster, linkage

from benchmarks.service import three_keys
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.peers import Labels, genie_peer
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

JOBS, CLIENTS, WORKERS, WAITERS = 2000, 50, 3, 300
KILL_SECONDS = 6
CLUSTERS, DEFAULT_GINI_THRESHOLD = 2, 0.3
_WAIT = {"Prefer": "wait=60"}


def case(number: int) -> dict[str, Any]:
    """A request. Methods, sizes and widths vary, and each dataset comes twice."""
    seed = number // 2
    points = gaussian_blobs(50 + seed * 37 % 300, (2, 5, 20)[seed % 3], 1.0, seed)
    name = ("genie", "single", "ward", "average", "a_ward")[number % 5]
    return {"data": {"points": points.tolist()}, "method": {"name": name}, "cut": {"k": CLUSTERS}}


def expected_labels(request: dict[str, Any]) -> list[int]:
    """Found without our kernels, and numbered by first appearance."""
    name, points = request["method"]["name"], np.array(request["data"]["points"])
    if name == "genie":
        labels = genie_peer(CLUSTERS, DEFAULT_GINI_THRESHOLD, "euclidean").routines[0](points)
    elif name == "a_ward":
        labels = _a_ward_by_definition(points)
    else:
        labels = fcluster(linkage(points, name), CLUSTERS, "maxclust")
    return list(pd.factorize(labels)[0].tolist())


def _a_ward_by_definition(points: Floats) -> Labels:
    # Imported by name because tests have no annotations, and mypy would follow a statement.
    oracle = import_module("tests.oracles.a_ward")
    leaf_of = oracle.intelligent_means(points)
    return np.asarray(fcluster(oracle.merges(points, leaf_of), CLUSTERS, "maxclust")[leaf_of])


async def _mixed_jobs(service: Service, http: httpx.AsyncClient) -> list[list[str]]:
    numbers, labels = count(), {}
    api, memory, kills = service.role("api"), [], 0

    async def client() -> None:
        while (number := next(numbers)) < JOBS:
            job = (await http.post("/jobs?include=labels", json=case(number), headers=_WAIT)).json()
            while job["status"] in ("queued", "running"):
                job = (await http.get(f"/jobs/{job['id']}?include=labels", headers=_WAIT)).json()
            labels[number] = job["result"] and job["result"]["labels"]
            if len(labels) % (JOBS // 4) == 0:
                memory.append(f"{api.memory_info().rss / 1e6:.0f}")

    async def kill_workers() -> None:
        nonlocal kills
        while True:
            await asyncio.sleep(KILL_SECONDS)
            with suppress(psutil.Error, StopIteration):
                service.role("worker").kill()
                kills += 1

    start, killer = time.perf_counter(), asyncio.create_task(kill_workers())
    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    seconds = time.perf_counter() - start
    killer.cancel()
    right = sum(labels[number] == expected_labels(case(number)) for number in range(JOBS))
    return [
        [f"Right answers, {CLIENTS} clients, {kills} workers killed", f"{right:,} of {JOBS:,}"],
        ["Jobs a second", f"{JOBS / seconds:.0f}"],
        ["The API's memory after each quarter of the jobs", f"{', '.join(memory)} MB"],
    ]


def _status_p99(service: Service, path: str) -> str:
    seconds = []
    for _ in range(500):
        start = time.perf_counter()
        assert service.http.get(path).json()["status"] == "running"
        seconds.append(time.perf_counter() - start)
    return f"{1000 * np.percentile(seconds, 99):.0f} ms"


async def _latency(service: Service, http: httpx.AsyncClient) -> list[list[str]]:
    dataset = service.upload(gaussian_blobs(500_000, 10, 1.5, 0))
    request = {"dataset": dataset, "method": {"name": "genie", "mst_algorithm": "prim"}}
    path = service.http.post("/jobs", json=request).headers["Location"]
    while service.http.get(path).json()["progress"]["stage"] != "mst":
        await asyncio.sleep(0.1)
    alone = _status_p99(service, path)
    waiters = asyncio.gather(*(http.get(path, headers=_WAIT) for _ in range(WAITERS)))
    await asyncio.sleep(4)
    crowded = await asyncio.to_thread(_status_p99, service, path)
    service.http.post(f"{path}/cancel")
    assert all(answer.json()["status"] == "canceled" for answer in await waiters)
    return [
        ["Status, p99, while a big job runs", alone],
        [f"The same with {WAITERS} clients waiting", crowded],
    ]


async def _measure(service: Service) -> list[list[str]]:
    limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)
    url = service.http.base_url
    async with httpx.AsyncClient(base_url=url, limits=limits, timeout=120, trust_env=False) as http:
        return [*await _latency(service, http), *await _mixed_jobs(service, http)]


def main() -> None:
    with running_service(WORKERS) as service:
        rows = asyncio.run(_measure(service))
    print(markdown_table(["Measure", "Result"], rows))
    print(f"\n{WORKERS} workers, one killed every {KILL_SECONDS} s; local clients. {hardware()}.\n")
    three_keys.main()


if __name__ == "__main__":
    main()
