"""The rows that share a label: listing them, and adding them up."""

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.sorting import stable_order


def grouped(labels: Indexes) -> tuple[Indexes, Longs]:
    """Label c has the rising rows `members[bounds[c] : bounds[c + 1]]`. -1 is left out."""
    ends = np.bincount(labels + 1).cumsum()
    return stable_order(labels)[ends[0] :], ends - ends[0]


def rows_by_label(labels: Indexes | Longs) -> dict[int, Indexes]:
    """Each label that occurs, in order, with its rising rows."""
    order = stable_order(labels)
    parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return {int(labels[part[0]]): part for part in parts if len(part)}


@kernel
def add_by_label(points: Floats, weights: Floats, labels: Longs, sums: Floats) -> None:
    """Add each row times its weight to its label's row of `sums`."""
    for row in range(len(points)):
        point, total, weight = points[row], sums[labels[row]], weights[row]
        for column in range(len(point)):
            total[column] += weight * point[column]
