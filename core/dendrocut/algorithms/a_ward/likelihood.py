"""How well a partition fits, when each cluster has its own spread in each column.

That is what feature weights assume. A silhouette adds up all columns alike, so noise in some hides
the fit in the others, and it often prefers the worse of two partitions.
"""

import numpy as np

from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.groups import grouped
from dendrocut.tree import Partition


class Likelihood:
    """The classification log-likelihood for each row, less that of a single cluster.

    A cluster is a Gaussian with independent columns, and its prior is its share of the rows. No
    column's unit or origin matters. A partition takes O(n d).
    """

    def __init__(self, points: Floats) -> None:
        halves = points / 2 - points.min(axis=0) / 2
        spans = halves.max(axis=0)
        self._rows = halves[:, spans > 0] / spans[spans > 0]
        self._variances = self._rows.var(axis=0)
        # A value stands for any within half a step of it. Without that variance, a split on one
        # column of a few levels would outweigh all the other columns.
        steps = np.array([np.median(np.diff(np.unique(column))) for column in self._rows.T])
        self._rounding = steps**2 / 12
        self._undivided = self._mean_log_density(Partition.of(np.zeros(len(points), np.int32)))

    def of(self, partition: Partition) -> float:
        """The partition must have no noise."""
        return self._mean_log_density(partition) - self._undivided

    def _mean_log_density(self, partition: Partition) -> float:
        """Up to a constant."""
        members, bounds = grouped(partition.labels)
        offsets, sizes, starts = self._rows[members], partition.sizes, bounds[:-1]
        offsets -= np.repeat(np.add.reduceat(offsets, starts) / sizes[:, None], sizes, axis=0)
        # A cluster gets one more row with the whole column's variance, so a tiny one gains little.
        squares = np.add.reduceat(offsets**2, starts) + self._variances
        variances: Floats = squares / (sizes[:, None] + 1) + self._rounding
        shares = sizes / len(offsets)
        return float((shares * (np.log(shares) - np.log(variances).sum(axis=1) / 2)).sum())
