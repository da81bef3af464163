"""k-means: several starts, of which only the best goes on to its end.

Dense rows descend by the steps of `lloyd`, and sparse ones by those of `sparse_rows`.
"""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.lloyd import DenseTable
from dendrocut.algorithms.partitional.sparse_rows import SparseTable
from dendrocut.algorithms.partitional.starts import (
    LEAST_MASS,
    Table,
    best_start,
    sample_size,
    weighted_sample,
)
from dendrocut.data import SparsePoints
from dendrocut.data.errors import InputError
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.parallel import execution
from dendrocut.runtime.progress import reporting_to
from dendrocut.tree.partition import Partition

STARTS = 8
MOST_STEPS = 300


class Means(NamedTuple):
    partition: Partition
    centres: Floats
    """A row for each label."""


def k_means(
    points: Floats | SparsePoints,
    k: int,
    weights: Floats | None = None,
    *,
    n_init: int = STARTS,
    max_iter: int = MOST_STEPS,
    seed: int = 0,
    may_sample: bool = False,
) -> Means:
    """The start with the least squared error. With under k distinct rows, each is a cluster.

    If it `may_sample`, the starts of a large table are compared on a sample of it.
    """
    n = points.n if isinstance(points, SparsePoints) else len(points)
    masses = np.ones(n) if weights is None else weights / weights.max()
    np.maximum(masses, LEAST_MASS, out=masses)
    # As a step of another method it runs many times, and those counts would swamp that one's own.
    with execution(), nullcontext() if may_sample else reporting_to(None):
        table, frame = (
            SparseTable.framed(points, masses)
            if isinstance(points, SparsePoints)
            else DenseTable.framed(points, masses)
        )
        labels, centres = _search(table, k, n_init, max_iter, seed, may_sample=may_sample)
    partition = Partition.of(labels.astype(np.int32))
    if partition.k < k:
        _require_only_copies_joined(partition, points)
    order = np.empty(partition.k, np.int64)
    order[partition.labels] = labels
    return Means(partition, frame.undo(centres[order]))


def _require_only_copies_joined(partition: Partition, points: Floats | SparsePoints) -> None:
    if isinstance(points, SparsePoints):
        rows, firsts = points.matrix(), np.unique(partition.labels, return_index=True)[1]
        if (rows != rows[firsts[partition.labels]]).nnz:
            raise InputError(
                "Some sparse rows differ by less than a ten-millionth of their length, which is "
                "too little to part them. Lower k, give the rows dense, or use genie."
            )
    elif partition.k < len(np.unique(first_copies(points))):
        raise InputError(
            "The distances span so many magnitudes that the squares of the small ones vanish in "
            "64-bit floats. Drop the farthest rows, or use genie."
        )


def _search(
    table: Table, k: int, starts: int, max_iter: int, seed: int, *, may_sample: bool
) -> tuple[Longs, Floats]:
    n = len(table.masses)
    if may_sample and (size := sample_size(n, table.entries, k)) < n:
        centres, _ = best_start(weighted_sample(table, k, size, seed), k, starts, max_iter, seed)
        # A sample may have fewer distinct rows than the table.
        if len(centres) == k:
            return table.refine(centres, max_iter).labels, centres
    centres, steps = best_start(table, k, starts, max_iter, seed)
    return table.descend(centres, max_iter - steps, 0.0)[0].labels, centres
