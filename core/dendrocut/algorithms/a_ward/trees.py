"""A-Ward and Ward_p (de Amorim, Makarenkov and Mirkin 2016): the trees of the family.

A-Ward starts from the k* clusters of intelligent k-means, and so makes k* - 1 merges, not n - 1.
Ward_p starts from the rows, with beta = p. Where mini-trees join the rows of each starting cluster,
all their merges come first, so a cut at k* or fewer is the same with or without them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.a_ward.anomalous import intelligent_means
from dendrocut.algorithms.a_ward.minkowski import (
    Columns,
    Exponents,
    Prototypes,
    fit_groups,
    to_columns,
)
from dendrocut.algorithms.a_ward.weighted_merges import weighted_merges
from dendrocut.algorithms.agglomerative import WARD, geometric_merges
from dendrocut.data import Points
from dendrocut.data.errors import OVERFLOW, Caveat, Fix, InputError
from dendrocut.data.points import ColumnFactors
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.parallel import execution, map_tasks
from dendrocut.tree.hierarchy import Hierarchy, Merges
from dendrocut.tree.partition import Partition

EUCLIDEAN_WARD = Exponents()
_VERY_DIFFERENT_RANGES = 10


class AWardTree(NamedTuple):
    hierarchy: Hierarchy
    k_star: int
    """The number of clusters in the initial partition."""


def ik_means(points: Floats, exponents: Exponents = EUCLIDEAN_WARD, theta: int = 1) -> Partition:
    with execution():
        return Partition.of(intelligent_means(to_columns(points)[0], exponents, theta))


def a_ward(
    points: Floats, exponents: Exponents = EUCLIDEAN_WARD, *, subtrees: bool = False, k: int = 1
) -> AWardTree:
    """Ward's merges from the clusters of intelligent k-means.

    The tree reaches every row through mini-trees if `subtrees` is set, or a cut at `k` needs them.
    """
    columns, frame = to_columns(points)
    with execution():
        start = Partition.of(intelligent_means(columns, exponents))
        top = _merges(columns, start.labels, exponents)
        if not subtrees and k <= start.k:
            return AWardTree(replace(_tree(top, frame), leaf_of=start.labels), start.k)
        return AWardTree(_tree(_with_mini_trees(columns, start, top, exponents), frame), start.k)


def ward_p(points: Floats, p: float) -> Hierarchy:
    columns, frame = to_columns(points)
    with execution():
        merges = weighted_merges(columns, np.arange(columns.n, dtype=np.int32), Exponents(p, p))
    return _tree(merges, frame)


def prototypes_of(points: Floats, labels: Indexes, exponents: Exponents) -> Prototypes:
    """The Minkowski centres and the feature weights of the clusters of any partition."""
    columns, frame = to_columns(points)
    centres, weights = fit_groups(columns, labels, exponents)
    return Prototypes(frame.undo(centres), weights)


def range_warnings(points: Points) -> list[Caveat]:
    halves = points.values.max(axis=0) / 2 - points.values.min(axis=0) / 2
    varying = np.flatnonzero(halves)
    if not len(varying) or halves.max() / _VERY_DIFFERENT_RANGES <= halves[varying].min():
        return []
    message = (
        f"Column {halves.argmax()} spans over {_VERY_DIFFERENT_RANGES} times the range of column "
        f"{varying[halves[varying].argmin()]}, which sways this method. Try `scale: range`."
    )
    fix = Fix("Scale the columns by their ranges", job={"scale": "range"})
    return [Caveat("unscaled_columns", message, [fix])]


def _merges(columns: Columns, labels: Indexes, exponents: Exponents) -> Merges:
    """Each merge comes after those beneath it."""
    if exponents.beta is not None:
        return weighted_merges(columns, labels, exponents)
    centres = fit_groups(columns, labels, exponents).centres
    return geometric_merges(centres, np.bincount(labels).astype(np.float64), WARD)


def _with_mini_trees(
    columns: Columns, start: Partition, top: Merges, exponents: Exponents
) -> Merges:
    members = rows_by_label(start.labels)

    def mini_tree(cluster: int) -> Merges:
        rows = members[cluster]
        found = _merges(columns.take(rows), np.arange(len(rows), dtype=np.int32), exponents)
        return Merges(rows[found.pairs], found.values)

    minis = map_tasks(mini_tree, start.k, tracked=True)
    # By rising height, except that a merge below an earlier one of its tree stays behind that.
    reached = np.concatenate([np.maximum.accumulate(mini.values) for mini in minis])
    order = np.argsort(reached, kind="stable")
    pairs, heights = (np.concatenate(parts)[order] for parts in zip(*minis, strict=True))
    first_rows = np.array([rows[0] for rows in members.values()])
    return Merges(np.concatenate((pairs, first_rows[top.pairs])), np.append(heights, top.values))


def _tree(merges: Merges, frame: ColumnFactors) -> Hierarchy:
    heights = frame.undo_lengths(merges.values)
    if not np.isfinite(heights).all():
        raise InputError(OVERFLOW)
    return Hierarchy.from_merges(merges.pairs, heights)
