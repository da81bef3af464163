"""Clusters on their way to one, in either kind of table, each with its nearest neighbour.

A cluster goes by the id of its first member. The merge algorithms see only this module.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.centre_table import (
    CentreTable,
    centre_table,
    merge_centres,
    nearest_centre,
)
from dendrocut.algorithms.agglomerative.matrix_table import (
    MatrixTable,
    matrix_table,
    merge_in_matrix,
    nearest_in_matrix,
)
from dendrocut.algorithms.agglomerative.moments import Moments, moments_of_rows
from dendrocut.distances.matrix import Triangle
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.hierarchy import Merges

_NEVER = -1
_MERGES_PER_BATCH = 256


class ActiveClusters(NamedTuple):
    rule: int
    matrix: MatrixTable
    centres: CentreTable
    """Used if the matrix has no members."""
    sizes: Floats
    nearest: Indexes
    values: Floats
    """Each cluster's value with its nearest, when that was found."""
    found_at: Indexes
    changed_at: Indexes
    """These two count merges, and tell whether a nearest neighbour is still what it was."""
    merges: Merges


def clusters_of_matrix(
    matrix: Triangle, sizes: Floats, rule: int, beta: float = 0.0
) -> ActiveClusters:
    unused = centre_table(moments_of_rows(np.empty((0, 1)), np.empty(0), rule))
    return _clusters(rule, matrix_table(matrix, beta), unused, sizes)


def clusters_of_centres(moments: Moments) -> ActiveClusters:
    unused = matrix_table(Triangle(np.empty(0), np.empty(0, np.int64)))
    return _clusters(moments.rule, unused, centre_table(moments), moments.sizes)


def _clusters(
    rule: int, matrix: MatrixTable, centres: CentreTable, sizes: Floats
) -> ActiveClusters:
    n = len(sizes)
    return ActiveClusters(
        rule,
        matrix,
        centres,
        sizes.copy(),
        nearest=np.zeros(n, np.int32),
        values=np.zeros(n),
        found_at=np.full(n, _NEVER, np.int32),
        changed_at=np.zeros(n, np.int32),
        merges=Merges(np.empty((n - 1, 2), np.int32), np.empty(n - 1)),
    )


def in_batches(clusters: ActiveClusters, make_merges: Callable[[int, int], None]) -> Merges:
    """Call `make_merges(first, last)` until one cluster is left, and count the pairs gone."""
    total = len(clusters.sizes) - 1
    for first in range(0, total, _MERGES_PER_BATCH):
        report_progress(total**2 - (total - first) ** 2, total**2)
        make_merges(first, min(first + _MERGES_PER_BATCH, total))
    return clusters.merges


@inline
def is_stale(clusters: ActiveClusters, cluster: int) -> bool:
    return bool(clusters.changed_at[clusters.nearest[cluster]] > clusters.found_at[cluster])


@inline
def find_nearest(clusters: ActiveClusters, step: int, cluster: int) -> None:
    count = len(clusters.sizes) - step
    if len(clusters.matrix.members):
        found = nearest_in_matrix(clusters.matrix, count, cluster)
    else:
        found = nearest_centre(clusters.centres, count, cluster)
    clusters.nearest[cluster], clusters.values[cluster] = found
    clusters.found_at[cluster] = step


@inline
def merge(clusters: ActiveClusters, step: int, first: int, second: int, value: float) -> None:
    """Make merge number `step`. The union's value is a lower bound if its nearest is left stale."""
    n, sizes = len(clusters.sizes), clusters.sizes
    kept, gone = int64(min(first, second)), int64(max(first, second))
    if len(clusters.matrix.members):
        found = merge_in_matrix(clusters.matrix, n - step, clusters.rule, sizes, kept, gone)
        clusters.nearest[kept], clusters.values[kept] = found
        clusters.found_at[kept] = step + 1
    else:
        merge_centres(clusters.centres, n - step, clusters.rule, sizes, kept, gone)
        clusters.values[kept], clusters.found_at[kept] = 0.0, _NEVER
    sizes[kept] += sizes[gone]
    clusters.changed_at[kept], clusters.changed_at[gone] = step + 1, n
    clusters.merges.pairs[step, 0], clusters.merges.pairs[step, 1] = kept, gone
    clusters.merges.values[step] = value
