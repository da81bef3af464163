"""The approximate neighbour graph, beside faiss's inverted file and pynndescent.

Each runs in a child process, which is ended once it has taken longer than its limit. A peer gets
its tuning, its compilation and its float32 copy of the data for free.
"""

import argparse
import math
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.support.fashion import fashion_mnist
from benchmarks.support.generators import topics
from benchmarks.support.report import hardware, markdown_table
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.approximate import approximate_graph, warm_up
from dendrocut.runtime.arrays import Floats, Longs

RECALL = 0.95
_SAMPLE = 1000
_ROWS_AT_ONCE = 10_000
_ROWS_TO_COMPILE = 5000

Table = NDArray[Any]


class Task(NamedTuple):
    file: Path
    neighbours: int
    """They count the row itself."""
    sample: Longs
    reaches: Floats
    """The square of each sampled row's distance to its last true neighbour."""

    def recall(self, points: Table, lists: Table) -> float:
        """Of the sample's lists, with or without the rows themselves. Ties count as found."""
        found = 0
        for row, listed, reach in zip(self.sample, lists, self.reaches, strict=True):
            others = listed[(listed != row) & (listed >= 0)][: self.neighbours - 1]
            squares = np.square(points[others] - points[row].astype(float)).sum(axis=1)
            found += int((squares <= reach * (1 + 1e-9)).sum())
        return found / len(lists) / (self.neighbours - 1)


class Outcome(NamedTuple):
    seconds: float
    recall: float
    setting: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, recall {self.recall:.3f}{self.setting}"


# A contender yields None as it starts its clock, and then its outcome.
Contender = Callable[[Task], Iterator[Outcome | None]]


def _ours(task: Task) -> Iterator[Outcome | None]:
    points = np.load(task.file)
    warm_up()
    approximate_graph(make_space(Points.of(points[:_ROWS_TO_COMPILE])))
    yield None
    start = time.perf_counter()
    graph = approximate_graph(make_space(Points.of(points)), task.neighbours)
    seconds = time.perf_counter() - start
    lists = graph.first_rows[graph.neighbours[graph.node_of[task.sample]]]
    yield Outcome(seconds, task.recall(points, lists), f" (it says {graph.sampled_recall:.3f})")


def _faiss(task: Task) -> Iterator[Outcome | None]:
    """With √n cells, and the fewest probes at which the sample reaches the recall."""
    import faiss

    points = np.load(task.file).astype(np.float32, copy=False)
    (count, width), start = points.shape, time.perf_counter()
    index = faiss.IndexIVFFlat(faiss.IndexFlatL2(width), width, math.isqrt(count))
    index.cp.niter, index.cp.max_points_per_centroid = 10, 64
    index.train(points)
    index.add(points)
    building = time.perf_counter() - start
    while task.recall(points, index.search(points[task.sample], task.neighbours)[1]) < RECALL:
        index.nprobe += 1 + index.nprobe // 10
    yield None
    start = time.perf_counter()
    # Rows of one cell visit the same cells, so in this order they find them in the cache.
    order, lists = _rows_by_cell(index), np.empty((count, task.neighbours), np.int64)
    for rows in np.array_split(order, 1 + count // _ROWS_AT_ONCE):
        lists[rows] = index.search(points[rows], task.neighbours)[1]
    seconds = building + time.perf_counter() - start
    yield Outcome(seconds, task.recall(points, lists[task.sample]), f" ({index.nprobe} probes)")


def _rows_by_cell(index: Any) -> Longs:
    from faiss.contrib.inspect_tools import get_invlist

    return np.concatenate([get_invlist(index.invlists, cell)[0] for cell in range(index.nlist)])


def _pynndescent(task: Task) -> Iterator[Outcome | None]:
    """With its defaults, as its effort cannot be tuned without whole runs."""
    from pynndescent import NNDescent

    points = np.load(task.file).astype(np.float32, copy=False)
    NNDescent(points[:_ROWS_TO_COMPILE], n_neighbors=task.neighbours, n_jobs=-1)
    yield None
    start = time.perf_counter()
    lists = NNDescent(points, n_neighbors=task.neighbours, n_jobs=-1).neighbor_graph[0]
    yield Outcome(time.perf_counter() - start, task.recall(points, lists[task.sample]), "")


def _report(contender: Contender, task: Task, pipe: Connection) -> None:
    for message in contender(task):
        pipe.send(message)


def _raced(contender: Contender, task: Task, limit: float | None) -> Outcome | None:
    """None if it had not finished within `limit` seconds of starting its clock."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_report, args=(contender, task, theirs))
    child.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(limit) else None
    finally:
        child.kill()
        child.join()


def _task(points: Table, file: Path, neighbours: int) -> Task:
    np.save(file, points)
    sample = np.random.default_rng(1).choice(len(points), min(_SAMPLE, len(points)), replace=False)
    asking, least = points[sample].astype(float), np.empty((len(sample), 0))
    for start in range(0, len(points), _ROWS_AT_ONCE):
        block = points[start : start + _ROWS_AT_ONCE].astype(float)
        squares = np.hstack((least, np.square(block).sum(axis=1) - 2 * asking @ block.T))
        least = np.partition(squares, neighbours - 1)[:, :neighbours]
    return Task(file, neighbours, sample, least.max(axis=1) + np.square(asking).sum(axis=1))


def measure(points: Table, neighbours: int, patience: float) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        task = _task(points, Path(folder) / "points.npy", neighbours)
        ours = _raced(_ours, task, None)
        assert ours
        limit, cells = ours.seconds + patience, [str(ours)]
        for peer in _faiss, _pynndescent:
            outcome = _raced(peer, task, limit)
            cells.append(str(outcome or f"over {limit:.1f} s"))
            if outcome and outcome.recall >= RECALL:
                limit = min(limit, outcome.seconds)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the most of either set")
    parser.add_argument("--neighbours", type=int, default=15)
    parser.add_argument(
        "--patience", type=float, default=20, help="how many seconds longer than ours a peer gets"
    )
    options, rows = parser.parse_args(), []
    sets: dict[str, Callable[[], Table]] = {
        "Fashion-MNIST": lambda: fashion_mnist()[0][: options.rows],
        "Topics": lambda: topics(options.rows)[0],
    }
    for name, load in sets.items():
        points = load()
        label = f"{name}, {len(points):,} × {points.shape[1]}"
        rows.append([label, *measure(points, options.neighbours, options.patience)])
    print(markdown_table(["Data", "dendrocut", "faiss", "pynndescent"], rows))
    print(f"\n{options.neighbours} neighbours, counting the row itself. {hardware()}.")


if __name__ == "__main__":
    main()
