"""Moving centres to where they are needed more, which no move of single rows can do.

Two clusters merge and a third splits, wherever the split gains more than the merge costs. Both
amounts are exact, so the error falls. A round takes O(n d).
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.squares import SLACK
from dendrocut.features.rescaling import power_of_two
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.parallel import map_tasks

_POWER_STEPS = 4


class _Split(NamedTuple):
    gain: float
    leaving: Longs


def relocate(
    points: Floats, masses: Floats, labels: Longs, means: Floats, neighbours: Indexes
) -> int:
    """Change the labels, and count the centres that moved. The `means` are then out of date.

    A cluster may merge with any of its row of `neighbours`.
    """
    totals = np.bincount(labels, masses).astype(np.float64)
    members = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    splits = map_tasks(lambda each: _split(points, masses, members[each], means[each]), len(means))
    wanted = sorted(range(len(means)), key=lambda each: splits[each].gain)
    costs = np.column_stack([_merge_costs(means, totals, others) for others in neighbours.T])
    order = costs.argsort(None, "stable")
    touched: set[int] = set()
    for freed, slot in zip(*np.unravel_index(order, costs.shape), strict=True):
        pair = {int(freed), int(neighbours[freed, slot])}
        if touched & pair:
            continue
        while wanted and wanted[-1] in touched:
            wanted.pop()
        if not wanted or splits[wanted[-1]].gain * (1 - SLACK) <= costs[freed, slot]:
            break
        if wanted[-1] not in pair:
            labels[members[freed]] = neighbours[freed, slot]
            labels[splits[wanted[-1]].leaving] = freed
            touched |= {*pair, wanted[-1]}
    return len(touched) // 3


def _merge_costs(means: Floats, totals: Floats, others: Indexes) -> Floats:
    offsets = means - means[others]
    costs = np.einsum("ij,ij->i", offsets, offsets) / (1 / totals + 1 / totals[others])
    return np.where(others == np.arange(len(means)), np.inf, costs)


def _split(points: Floats, masses: Floats, rows: Longs, mean: Floats) -> _Split:
    """At its mean, across the axis on which the cluster is longest."""
    offsets, weights = points[rows], masses[rows]
    offsets -= mean
    axis = offsets[np.einsum("ij,ij->i", offsets, offsets).argmax()]
    for _ in range(_POWER_STEPS):
        along = offsets @ _near_one(axis)
        axis = _near_one(weights * along) @ offsets
    leaves = offsets @ _near_one(axis) > 0
    if leaves.all() or not leaves.any():
        return _Split(0.0, rows[:0])
    sides = np.array([leaves, ~leaves]) * weights
    totals = sides.sum(axis=1)
    first, second = sides / totals[:, None] @ offsets
    return _Split((first - second) @ (first - second) / (1 / totals).sum(), rows[leaves])


def _near_one(values: Floats) -> Floats:
    return values * power_of_two(np.abs(values).max())
