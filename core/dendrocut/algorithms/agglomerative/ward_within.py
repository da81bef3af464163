"""A tree that has given clusters as a cut: Ward's merges within each, and then between them."""

import numpy as np
from scipy.sparse import csr_array

from dendrocut.algorithms.agglomerative.geometric import geometric_merges
from dendrocut.algorithms.agglomerative.rules import WARD
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.tree.hierarchy import Hierarchy, Merges, by_height

# How far above the merges within the clusters those between them start.
_HEADROOM = 1.1


def ward_within(points: Floats, sizes: Floats, labels: Indexes) -> Hierarchy:
    """A point stands for `sizes` rows. Every label up to the highest must have a point."""
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    within = [_merges(points[rows], sizes[rows], rows) for rows in members]
    pairs, heights = map(np.concatenate, zip(*within, strict=True))
    order = np.argsort(heights, kind="stable")

    totals = np.bincount(labels, sizes).astype(np.float64)
    means = csr_array((sizes / totals[labels], (labels, np.arange(len(labels))))) @ points
    top = _merges(means, totals, np.array([rows[0] for rows in members]))
    lift = max(0, _HEADROOM * heights.max(initial=0) - top.values.min(initial=np.inf))
    return Hierarchy.from_merges(
        np.vstack((pairs[order], top.pairs)), np.append(heights[order], top.values + lift), "order"
    )


def _merges(points: Floats, sizes: Floats, leaves: Longs) -> Merges:
    if len(points) < 2:
        return Merges(np.empty((0, 2), np.int32), np.empty(0))
    pairs, heights = by_height(geometric_merges(points, sizes, WARD))
    return Merges(leaves[pairs].astype(np.int32), heights)
