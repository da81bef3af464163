"""Scores from the clusters' centroids, by Euclidean distance. Noise is left out."""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.data import Points
from dendrocut.features.rescaling import binary_box
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.groups import grouped
from dendrocut.runtime.parallel import rows_per_task
from dendrocut.scores.errors import NoScoreError, require_contrast
from dendrocut.tree import Partition

_MOST_CENTROIDS = 20_000


class _Scatter(NamedTuple):
    centroids: Floats
    mean_distances: Floats
    sum_of_squares: float


def calinski_harabasz(points: Points, partition: Partition) -> float:
    """The variance between clusters over that within them. Higher is better."""
    scatter, sizes = _scatter(points, partition), partition.sizes
    offsets = scatter.centroids - np.average(scatter.centroids, axis=0, weights=sizes)
    between = float((sizes * np.square(offsets).sum(axis=1)).sum()) / (partition.k - 1)
    within = scatter.sum_of_squares / (int(sizes.sum()) - partition.k)
    if within == 0 or math.isinf(between / within):
        raise NoScoreError("the rows within each cluster coincide, so it has no finite value")
    return between / within


def davies_bouldin(points: Points, partition: Partition) -> float:
    """The mean of each cluster's worst ratio of spread to separation. Lower is better."""
    from scipy.spatial.distance import cdist

    if partition.k > _MOST_CENTROIDS:
        raise NoScoreError(f"it would take too long with more than {_MOST_CENTROIDS:,} clusters")
    centroids, spreads, _ = _scatter(points, partition)

    def worst_ratios(own: slice) -> Floats:
        separations = cdist(centroids[own], centroids)
        np.fill_diagonal(separations[:, own], np.inf)
        with np.errstate(all="ignore"):
            return np.asarray(((spreads[own, None] + spreads) / separations).max(axis=1))

    worst = np.concatenate(map_blocks(worst_ratios, partition.k, rows_per_task(centroids.size)))
    if not math.isfinite(score := float(worst.mean())):
        raise NoScoreError("two clusters have the same centroid, so it has no finite value")
    return score


def _scatter(points: Points, partition: Partition) -> _Scatter:
    require_contrast(partition)
    members, bounds = grouped(partition.labels)
    values, sizes, starts = points.values[members], partition.sizes, bounds[:-1]
    # Neither score changes under a shift or a common factor. These keep the squares in range.
    binary_box(values).apply(values, out=values)
    # Measured from one of its own rows, a cluster of duplicates has a spread of exactly 0.
    anchors = values[starts]
    values -= np.repeat(anchors, sizes, axis=0)
    means = np.add.reduceat(values, starts) / sizes[:, None]
    values -= np.repeat(means, sizes, axis=0)
    squares = np.einsum("ij,ij->i", values, values)
    mean_distances = np.add.reduceat(np.sqrt(squares), starts) / sizes
    return _Scatter(anchors + means, mean_distances, float(squares.sum()))
