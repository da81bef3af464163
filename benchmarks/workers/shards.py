"""One job on many workers, and how far that scales.

Run it as `python -m benchmarks.workers.shards [--rows N]`.

The job is timed on one worker and on several, each with one thread. The terms of the model are
CPU seconds, measured in this process with the blobs in a temporary folder.
"""

import argparse
import math
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import execution
from dendrocut.runtime.shards import Pass, helped_by
from dendrocut_workers.pipeline.shards import FOLDER_PACE
from dendrocut_workers.stores.sharing.shard_store import ShardStore, size_of_pass
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.folder import Folder

COLUMNS, SIGMA = 100, 3.5
MODELLED_WORKERS = (2, 4, 8, 16, 32)
# Longer than a finished job's process takes to be reaped, which is when its CPU time is counted.
_SETTLING_SECONDS = 2


class Run(NamedTuple):
    seconds: float
    cpu_seconds: list[float]
    """Of each worker."""
    result: dict[str, Any]
    outputs: list[bytes]


class Terms(NamedTuple):
    """Seconds. `writing` and `reading` are for one shard's results."""

    serial: float
    shared: float
    saving: float
    loading: float
    writing: float
    reading: float
    shards: int
    copied_bytes: int

    def speed_up(self, workers: int) -> float:
        helpers = workers - 1
        # Shards that run side by side cannot spare each other's visits.
        work = self.shared * (1 + 2 * helpers / self.shards) + self.shards * self.writing
        work += helpers * (self.loading + self.shards * self.reading)
        return (self.serial + self.shared) / (self.serial + self.saving + work / workers)


class _Rehearsal:
    """Takes the first pass of a tree through all that a helper does, and times each step."""

    def __init__(self, folder: Path) -> None:
        self._store = ShardStore(Blobs(Folder(folder, is_durable=False)), "shards/rehearsal")
        self.seconds: dict[str, float] = defaultdict(float)
        self.shards = self.copied_bytes = 0

    def are_worth_calling(self, work: Pass, seconds_left: float) -> bool:
        return not self.shards

    def finish(self, work: Pass, items: range, seconds_left: float) -> None:
        plan = FOLDER_PACE.plan(items, seconds_left)
        self.shards, self.copied_bytes = plan.shards, size_of_pass(work)
        with self._timed("saving"):
            self._store.save(work, plan)
        with self._timed("loading"):
            copy, _ = self._store.load()
        for shard in range(1, plan.shards + 1):
            span = plan.span(shard)
            with self._timed("shared"):
                copy.run(*span)
            with self._timed("writing"):
                self._store.save_shard(shard, copy.hints(*span), copy.results(*span))
            with self._timed("reading"):
                work.take_hints(*span, self._store.load_shard(shard, "hints"))
                work.absorb(*span, self._store.load_shard(shard, "results"))

    @contextmanager
    def _timed(self, term: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.seconds[term] += time.process_time() - started


def measure_terms(points: Floats, seconds_beside_the_tree: float) -> Terms:
    minimum_spanning_tree(make_space(Points.of(points[:2000]), None, None))
    with tempfile.TemporaryDirectory() as folder, execution(1):
        rehearsal, started = _Rehearsal(Path(folder)), time.process_time()
        with helped_by(rehearsal):
            minimum_spanning_tree(make_space(Points.of(points), None, None))
        whole = time.process_time() - started
    seconds, shards = rehearsal.seconds, rehearsal.shards
    return Terms(
        serial=whole - sum(seconds.values()) + seconds_beside_the_tree,
        shared=seconds["shared"],
        saving=seconds["saving"],
        loading=seconds["loading"],
        writing=seconds["writing"] / shards,
        reading=seconds["reading"] / shards,
        shards=shards,
        copied_bytes=rehearsal.copied_bytes,
    )


def run_job(points: Floats, workers: int) -> Run:
    with running_service(workers, threads=1) as service:
        request = {"dataset": service.upload(points), "method": {"name": "genie"}, "cut": {"k": 10}}
        while service.http.get("/readyz").json()["workers"] < workers:
            time.sleep(0.1)
        before = _cpu_seconds(service)
        job = service.run(request)
        used = [after - old for after, old in zip(_cpu_seconds(service), before, strict=True)]
        outputs = [
            service.http.get(f"/jobs/{job.id}/{part}").raise_for_status().content
            for part in ("labels", "dendrogram?format=npy", "mst")
        ]
    return Run(job.seconds, sorted(used, reverse=True), job.result, outputs)


def _cpu_seconds(service: Service) -> list[float]:
    """Of each worker and its children, dead or alive."""
    assert service.supervisor is not None
    time.sleep(_SETTLING_SECONDS)
    workers = [child for child in service.supervisor.children() if "worker" in child.cmdline()]
    return [sum(map(_spent, [worker, *worker.children()])) for worker in workers]


def _spent(process: psutil.Process) -> float:
    times = process.cpu_times()
    return math.fsum((times.user, times.system, times.children_user, times.children_system))


def _describe(run: Run, alone: Run) -> list[str]:
    pairs = run.result["mst"]["distance_evaluations"] / alone.result["mst"]["distance_evaluations"]
    return [
        str(len(run.cpu_seconds)),
        f"{run.seconds:.2f} s",
        f"{alone.seconds / run.seconds:.2f}×",
        " + ".join(f"{seconds:.2f}" for seconds in run.cpu_seconds),
        f"{pairs:.2f}×",
    ]


def _term_rows(terms: Terms) -> list[list[str]]:
    return [
        ["S, the serial part", f"{terms.serial:.2f} s"],
        ["P, the shared pass", f"{terms.shared:.2f} s"],
        [f"C, writing a copy of its {terms.copied_bytes / 1e6:.0f} MB", f"{terms.saving:.2f} s"],
        ["L, a helper's loading of that", f"{terms.loading:.2f} s"],
        ["N, the shards", str(terms.shards)],
        ["w, writing a shard's results", f"{1000 * terms.writing:.1f} ms"],
        ["r, reading and absorbing them", f"{1000 * terms.reading:.1f} ms"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=80_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    points = gaussian_blobs(options.rows, COLUMNS, SIGMA, seed=1)

    trials = [
        (run_job(points, 1), run_job(points, options.workers)) for _ in range(options.repeats)
    ]
    if any(one.outputs != several.outputs for one, several in trials):
        sys.exit("The labels, the linkage or the tree differ between one worker and several.")
    trials.sort(key=lambda trial: trial[0].seconds / trial[1].seconds)
    alone, together = trials[(len(trials) - 1) // 2]
    print(f"Genie on {options.rows:,} × {COLUMNS}. Labels, linkage and tree are the same bytes.\n")
    header = ["One-thread workers", "Time", "Speed-up", "CPU seconds", "Pairs looked at"]
    print(markdown_table(header, [_describe(alone, alone), _describe(together, alone)]))

    timings = alone.result["timings"]
    terms = measure_terms(points, timings["total"] - timings["mst"])
    print("\n" + markdown_table(["Term", "Measured"], _term_rows(terms)))
    modelled = [f"{terms.speed_up(workers):.1f}×" for workers in MODELLED_WORKERS]
    header = ["Workers", *map(str, MODELLED_WORKERS)]
    print("\n" + markdown_table(header, [["Modelled speed-up", *modelled]]))
    speed_ups = ", ".join(f"{one.seconds / several.seconds:.2f}" for one, several in trials)
    print(f"\nThe times are from the median of these speed-ups: {speed_ups}. {hardware()}.")


if __name__ == "__main__":
    main()
