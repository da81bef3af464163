"""Hartigan's steps on dense rows, for many centres in many columns, where bounds prune little.

Each row in turn goes to the cluster where it adds the least error, which counts the shift of both
centres. That reaches a lower error than Lloyd's steps. A row tries only a shortlist of clusters,
so a step takes O(n d). The lists come from float32 products, and each move is judged in float64.
"""

from collections.abc import Iterator

import numpy as np

from dendrocut.algorithms.partitional.squares import SLACK
from dendrocut.features.rescaling import power_of_two
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, kernel, reassociating
from dendrocut.runtime.parallel import map_tasks, raise_if_stopped

LISTED = 8

# A row stays if it would leave less of its cluster's mass, which rounding would then swamp.
_LEAST_REST = 1e-6
_CELLS_PER_BLOCK = 2**18
_ROWS_BETWEEN_STOPS = 2**14
# In units of the centres' reach. Products of float32 stay finite.
_FARTHEST = 1e12


def hartigan(
    points: Floats, masses: Floats, labels: Longs, means: Floats, max_iter: int, least_gain: float
) -> int:
    """List, and move the rows' labels and their `means` in place. Returns the number of steps.

    There are more than `LISTED` clusters, and none is empty. It stops at `max_iter`, or when a
    step gains no more than `least_gain`.
    """
    totals, steps, gain = np.bincount(labels, masses).astype(np.float64), 0, np.inf
    lists = shortlists(points, masses, means, totals)
    while gain > least_gain and steps < max_iter:
        steps, gain = steps + 1, 0.0
        for own in row_runs(len(points)):
            gain += _move(points[own], masses[own], lists[own], labels[own], means, totals)
    return steps


def warm_up() -> None:
    count = LISTED + 1
    hartigan(np.eye(count), np.ones(count), np.arange(count), np.eye(count), 1, 0.0)


def row_runs(n: int) -> Iterator[slice]:
    """Of a step, which runs on one thread and may be stopped between them."""
    for start in range(0, n, _ROWS_BETWEEN_STOPS):
        raise_if_stopped()
        yield slice(start, min(start + _ROWS_BETWEEN_STOPS, n))


@inline
def may_leave(total: float, mass: float) -> bool:
    return total - mass >= _LEAST_REST * total


@inline
def added_error(square: float, total: float, change: float) -> float:
    """For each unit of a row's mass, which is the `change` to its cluster's, or minus that."""
    return square * (total / (total + change))


def shortlists(points: Floats, masses: Floats, means: Floats, totals: Floats) -> Indexes:
    """Under `serial_blas`, no thread count changes how these fixed blocks' products round."""
    origin = np.median(means, axis=0)
    factor = power_of_two(np.abs(means - origin).max())
    centres = ((means - origin) * factor).astype(np.float32)
    sizes = np.einsum("ij,ij->i", centres, centres)
    shares = (totals / (totals + masses.mean())).astype(np.float32)
    lists, step = (
        np.empty((len(points), LISTED), np.int32),
        1 + _CELLS_PER_BLOCK // max(means.shape),
    )

    def task(block: int) -> None:
        own = slice(block * step, (block + 1) * step)
        offsets = points[own] - origin
        with np.errstate(over="ignore"):
            offsets *= factor
        rows = offsets.clip(-_FARTHEST, _FARTHEST, out=offsets).astype(np.float32)
        costs = (-2 * rows) @ centres.T
        costs += sizes
        costs += np.einsum("ij,ij->i", rows, rows)[:, None]
        costs *= shares
        lists[own] = costs.argpartition(LISTED, axis=1)[:, :LISTED]

    map_tasks(task, -(-len(points) // step))
    return lists


@reassociating
def _square(point: Floats, centre: Floats) -> float:
    square = 0.0
    for column in range(len(point)):
        offset = point[column] - centre[column]
        square += offset * offset
    return square


@kernel
def _move(
    points: Floats, masses: Floats, lists: Indexes, labels: Longs, means: Floats, totals: Floats
) -> float:
    """Move each row to the best cluster on its list, and return the error's fall."""
    gain = 0.0
    for row in range(len(points)):
        point, own, mass = points[row], labels[row], masses[row]
        if not may_leave(totals[own], mass):
            continue
        staying = added_error(_square(point, means[own]), totals[own], -mass)
        best, least = own, staying * (1 - SLACK)
        for label in lists[row]:
            if label != own:
                cost = added_error(_square(point, means[label]), totals[label], mass)
                if cost < least:
                    best, least = label, cost
        if best != own:
            for changed, change in (own, -mass), (best, mass):
                totals[changed] += change
                mean, share = means[changed], change / totals[changed]
                for column in range(len(point)):
                    mean[column] += share * (point[column] - mean[column])
            labels[row] = best
            gain += mass * (staying - least)
    return gain
