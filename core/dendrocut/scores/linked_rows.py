"""The confidence and the outliers of rows of which only some links are known: pairs or edges.

Distances are those of the shortest paths along the links.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.scores.confidence import DOUBTFUL, Choices
from dendrocut.scores.outliers import Groups, fences, over
from dendrocut.tree import NOISE, Partition

# A single link varies far more than a mean of many distances does.
_LINK_ROOM = 3


class Links(NamedTuple):
    """Each link both ways round."""

    rows: Indexes
    others: Indexes
    lengths: Floats
    farthest: float
    """How far a row without links is from all others."""

    def shortest(self, n: int) -> Floats:
        """By row."""
        found = np.full(n, self.farthest)
        np.minimum.at(found, self.rows, self.lengths)
        return found


def link_scores(links: Links, groups: Groups) -> Floats:
    """Each row's shortest link, over its cluster's fence for those."""
    shortest, read = links.shortest(len(groups.homes)), groups.read
    limits = fences(read, shortest[read.rows], links.lengths)
    return over(shortest / _LINK_ROOM, limits[groups.homes])


def link_choices(links: Links, partition: Partition) -> Choices:
    """The odds are the square of the way to the nearest other cluster over the usual link.

    A row from which no way leads to another cluster has the largest other one as its second.
    """
    labels, n = partition.labels, len(partition.labels)
    far, second = _ways_out(links, labels)
    first, runner_up = np.append(np.argsort(-partition.sizes, kind="stable"), [NOISE, NOISE])[:2]
    second = np.where(np.isinf(far), np.where(labels == first, runner_up, first), second)
    shortest = links.shortest(n)
    counts = np.maximum(np.bincount(labels + 1), 1)[labels + 1]
    near = np.maximum(shortest, np.bincount(labels + 1, shortest / counts)[labels + 1])
    ratio = np.where(near == far, 1, over(near, far))
    confidence = np.where(counts > 1, 1 / (1 + ratio**2), DOUBTFUL if partition.k > 1 else 1)
    return Choices(np.where(labels == NOISE, 0, confidence), second.astype(np.int32), True)


def _ways_out(links: Links, labels: Indexes) -> tuple[Floats, Indexes]:
    """For each row, the shortest way through its own cluster into another, and that one's label.

    Each cluster has a node of its own, from which the links that leave it start.
    """
    n, k = len(labels), int(labels.max()) + 1
    if not k:
        return np.full(n, np.inf), labels
    order = np.argsort(links.lengths, kind="stable")
    rows, others, lengths = links.rows[order], links.others[order], links.lengths[order]
    is_inner = labels[rows] == labels[others]
    leaving = np.flatnonzero(~is_inner & (labels[rows] != NOISE))
    leaving = leaving[np.unique(others[leaving], return_index=True)[1]]
    kept = np.append(np.flatnonzero(is_inner), leaving)
    starts = np.where(is_inner, rows, n + labels[rows])[kept].astype(np.int32)
    graph = csr_array((lengths[kept], (starts, others[kept])), (n + k, n + k))
    far, _, sources = dijkstra(graph, True, np.arange(n, n + k), True, min_only=True)
    return far[:n], sources[:n] - n
