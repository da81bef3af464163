"""Three keys share a service while its workers are killed and its Redis is restarted.

One floods it with sweeps, one abandons predictions and sends oversized files, and one sends small
jobs. Is anything lost, does memory stay within its budgets, and does the third get its turns?
"""

import asyncio
import gzip
import io
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil
from scipy.cluster.hierarchy import fcluster, linkage

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Floats

SECONDS, WORKERS, KILL_SECONDS = 90, 2, 15
JOB_BYTES = UPLOAD_BYTES = 300_000_000
HEAVY_BYTES = MODEL_BYTES = 200_000_000
API_BYTES = UPLOAD_BYTES + HEAVY_BYTES + MODEL_BYTES
KEYS = FLOODING, WASTEFUL, MODEST = "flooding", "wasteful", "modest"
ABANDONERS, PATIENCE_SECONDS = 8, 3

Job = dict[str, Any]


@dataclass
class _Run:
    service: Service
    http: httpx.AsyncClient
    deadline: float = float("inf")
    acknowledged: list[tuple[str, str]] = field(default_factory=list)
    """Each job's key and id."""
    events: Counter[str] = field(default_factory=Counter)
    small_seconds: list[float] = field(default_factory=list)
    peaks: Counter[str] = field(default_factory=Counter)

    @property
    def goes_on(self) -> bool:
        return time.monotonic() < self.deadline

    async def send(self, key: str, method: str, path: str, **options: Any) -> httpx.Response:
        """Tries again while Redis is away, as a client should."""
        headers = {"Authorization": f"Bearer {key}", **options.pop("headers", {})}
        while True:
            response = await self.http.request(method, path, headers=headers, **options)
            if response.status_code != 503:
                return response
            await asyncio.sleep(0.2)

    async def upload(self, key: str, points: Floats) -> str:
        return str((await self.send(key, "POST", "/datasets", content=_npy(points))).json()["id"])

    async def submit(self, key: str, request: Job) -> str | None:
        """None if the key's queue is full."""
        once = {"Idempotency-Key": str(time.time_ns())}
        response = await self.send(key, "POST", "/jobs", json=request, headers=once)
        if response.status_code == 429:
            return None
        self.acknowledged.append((key, response.raise_for_status().json()["id"]))
        return self.acknowledged[-1][1]

    async def ending(self, key: str, job_id: str | None, include: str = "none") -> Job:
        path, wait = f"/jobs/{job_id}?include={include}", {"Prefer": "wait=30"}
        while True:
            job: Job = (await self.send(key, "GET", path, headers=wait)).json()
            if job["status"] not in ("queued", "running"):
                return job


async def _flood_with_sweeps(run: _Run) -> None:
    request = {
        "dataset": await run.upload(FLOODING, gaussian_blobs(400_000, 2, 1.5, 0)),
        "method": {"name": "genie"},
        "sweep": {"gini_threshold": np.linspace(0.1, 0.8, 8).tolist()},
        "cut": {"k": 10},
    }
    while run.goes_on:
        if await run.submit(FLOODING, request) is None:
            await asyncio.sleep(0.2)


async def _abandon_predictions(run: _Run, job_id: str, rows: bytes) -> None:
    while run.goes_on:
        sending = run.send(WASTEFUL, "POST", f"/jobs/{job_id}/predict", content=rows)
        try:
            run.events[
                f"predict {(await asyncio.wait_for(sending, PATIENCE_SECONDS)).status_code}"
            ] += 1
            await asyncio.sleep(1)
        except (TimeoutError, httpx.TransportError):
            run.events["predict abandoned"] += 1


async def _send_oversized_files(run: _Run, file: bytes) -> None:
    while run.goes_on:
        response = await run.send(WASTEFUL, "POST", "/datasets", content=file)
        run.events[f"oversized {response.status_code}"] += 1
        await asyncio.sleep(1)


async def _send_small_jobs(run: _Run) -> None:
    seeds = count()
    while run.goes_on:
        points, start = gaussian_blobs(100, 5, 1.0, next(seeds)), time.perf_counter()
        request = {"data": {"points": points.tolist()}, "method": {"name": "ward"}, "cut": {"k": 3}}
        job = await run.ending(MODEST, await run.submit(MODEST, request), "labels")
        run.small_seconds.append(time.perf_counter() - start)
        expected = pd.factorize(fcluster(linkage(points, "ward"), 3, "maxclust"))[0].tolist()
        run.events["right"] += bool(job["result"]) and job["result"]["labels"] == expected


async def _break_things(run: _Run) -> None:
    assert run.service.supervisor is not None
    for turn in range(1, SECONDS // KILL_SECONDS):
        await asyncio.sleep(KILL_SECONDS)
        with suppress(psutil.Error, StopIteration):
            run.service.role("worker").kill()
            run.events["kills"] += 1
        if turn == SECONDS // KILL_SECONDS // 2:
            children = run.service.supervisor.children()
            next(child for child in children if "valkey" in child.name()).kill()


async def _watch_memory(run: _Run, api: psutil.Process, idle_api: int, idle_worker: int) -> None:
    assert run.service.supervisor is not None
    while run.goes_on:
        run.peaks["api"] = max(run.peaks["api"], _own_bytes(api) - idle_api)
        for process in run.service.supervisor.children(recursive=True):
            with suppress(psutil.Error):
                if "worker" in process.cmdline():
                    grown = _own_bytes(process) - idle_worker
                    run.peaks["job"] = max(run.peaks["job"], grown)
        await asyncio.sleep(0.05)


def _own_bytes(process: psutil.Process) -> int:
    """Without the pages of libraries, which a fork counts only once it has touched them."""
    memory = process.memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))


def _npy(points: Floats) -> bytes:
    file = io.BytesIO()
    np.save(file, points)
    return file.getvalue()


def _most_overtaking(jobs: list[tuple[str, Job]]) -> int:
    """The most jobs of one other key that started while a small job waited."""
    return max(
        sum(
            owner == key and small["created_at"] < job["started_at"] < small["started_at"]
            for owner, job in jobs
        )
        for key in (FLOODING, WASTEFUL)
        for sender, small in jobs
        if sender == MODEST
    )


async def _measure(service: Service) -> list[list[str]]:
    limits, url = httpx.Limits(max_keepalive_connections=0), service.http.base_url
    async with httpx.AsyncClient(base_url=url, limits=limits, timeout=120, trust_env=False) as http:
        run, api = _Run(service, http), service.role("api")
        idle = _own_bytes(api), _own_bytes(service.role("worker"))
        wide = await run.upload(WASTEFUL, gaussian_blobs(40_000, 100, 1.5, 0))
        fitting = await run.submit(
            WASTEFUL, {"dataset": wide, "method": {"name": "genie"}, "cut": {"k": 10}}
        )
        fitted = (await run.ending(WASTEFUL, fitting))["id"]
        rows = _npy(gaussian_blobs(40_000, 100, 1.5, 1))
        oversized = gzip.compress(b"1\n" * 50_000_000)
        run.deadline = time.monotonic() + SECONDS
        await asyncio.gather(
            _flood_with_sweeps(run),
            *(_abandon_predictions(run, fitted, rows) for _ in range(ABANDONERS)),
            _send_oversized_files(run, oversized),
            _send_small_jobs(run),
            _break_things(run),
            _watch_memory(run, api, *idle),
        )
        jobs = [(key, await run.ending(key, job_id)) for key, job_id in run.acknowledged]
    succeeded = [(key, job) for key, job in jobs if job["status"] == "succeeded"]
    sweeps = [job["result"]["timings"]["total"] for key, job in succeeded if key == FLOODING]
    answers = [f"{name}: {n}" for name, n in sorted(run.events.items()) if " " in name]
    return [
        [
            f"Acknowledged jobs that succeeded, {run.events['kills']} workers killed",
            f"{len(succeeded)} of {len(jobs)}",
        ],
        ["Small jobs with right labels", f"{run.events['right']} of {len(run.small_seconds)}"],
        [
            "Most jobs of another key that started while one waited",
            str(_most_overtaking(succeeded)),
        ],
        [
            f"A small job's time, median and longest (a sweep: {np.median(sweeps):.1f} s)",
            f"{np.median(run.small_seconds):.2f} s, {max(run.small_seconds):.1f} s",
        ],
        [
            f"A job's peak above an idle worker (budget {JOB_BYTES / 1e6:.0f} MB)",
            f"{run.peaks['job'] / 1e6:.0f} MB",
        ],
        [
            f"The API's peak above idle (budgets {API_BYTES / 1e6:.0f} MB)",
            f"{run.peaks['api'] / 1e6:.0f} MB",
        ],
        ["What the wasteful key got", ", ".join(answers)],
    ]


def main() -> None:
    with running_service(
        WORKERS,
        api_keys=",".join(KEYS),
        max_queued_jobs=10,
        worker_memory_bytes=JOB_BYTES,
        upload_memory_bytes=UPLOAD_BYTES,
        heavy_memory_bytes=HEAVY_BYTES,
        model_cache_bytes=MODEL_BYTES,
    ) as service:
        rows = asyncio.run(_measure(service))
    print(markdown_table(["Three keys", "Result"], rows))
    print(f"\n{WORKERS} workers, {SECONDS} s, Redis killed once; local clients. {hardware()}.")


if __name__ == "__main__":
    main()
