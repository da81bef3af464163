"""What the rows near a row say about it."""

from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.tree import NOISE

_SMOOTHING_ROUNDS = 2
_Values = TypeVar("_Values", Floats, csr_array)


class Neighbours:
    """Each row's copies and nearest rows, without itself.

    A row has no more neighbours than its cluster has other rows, or those of a small cluster that
    lies apart would mostly be strangers.
    """

    def __init__(self, graph: NeighbourGraph, cluster_sizes: Longs) -> None:
        """`cluster_sizes` has that of each row's own cluster."""
        nodes, n = graph.node_of, len(graph.node_of)
        lists = np.column_stack((nodes, graph.neighbours[nodes]))
        passed = graph.copies[lists].cumsum(axis=1) - graph.copies[lists]
        is_near = passed < np.clip(cluster_sizes, 2, lists.shape[1])[:, None]
        rows, shape = np.nonzero(is_near)[0], (n, len(graph.neighbours))
        self._near = csr_array((np.ones(len(rows)), (rows, lists[is_near])), shape)
        self._members = csr_array((np.ones(n), (nodes, np.arange(n))), shape[::-1])

    def total(self, values: _Values) -> _Values:
        """For each row, the sum of its neighbours' values, which may be the rows of a matrix."""
        total: _Values = self._near @ (self._members @ values) - values
        return total

    def votes(self, labels: Indexes) -> csr_array:
        """For each row and each label, how many neighbours have it. Noise has no vote."""
        return self.total(indicator(labels))

    def links(self, labels: Indexes) -> csr_array:
        """For each two labels, how often a row of the first has a neighbour of the second."""
        return csr_array(indicator(labels).T @ self.votes(labels))

    def smoothed(self, labels: Indexes) -> Indexes:
        """Each row takes the commonest label around it. It keeps its own in a tie."""
        for _ in range(_SMOOTHING_ROUNDS):
            labels = winners(self.votes(labels) + 1.5 * indicator(labels))
        return labels


def indicator(labels: Indexes) -> csr_array:
    rows = np.flatnonzero(labels != NOISE)
    shape = len(labels), int(labels.max(initial=0)) + 1
    return csr_array((np.ones(len(rows)), (rows, labels[rows])), shape)


def winners(votes: csr_array) -> Indexes:
    """The column with each row's most votes, the first of a tie, or `NOISE` if it has none."""
    votes = csr_array(votes)
    votes.eliminate_zeros()
    counts = np.diff(votes.indptr)
    order = np.lexsort((votes.indices, -votes.data, np.repeat(np.arange(len(counts)), counts)))
    found = np.full(len(counts), NOISE, np.int32)
    found[counts > 0] = votes.indices[order[votes.indptr[:-1][counts > 0]]]
    return found


def sums(labels: Indexes, values: Flags | Floats | None = None, k: int = 0) -> Floats:
    """By label, without the noise. With no values, the clusters' sizes."""
    return np.bincount(labels + 1, values, k + 1)[1:].astype(np.float64)


def own_sizes(labels: Indexes) -> Longs:
    """The size of each row's cluster. Noise counts as one."""
    return np.bincount(labels + 1)[labels + 1]


def commonest(labels: Indexes) -> int:
    """Noise only if there is nothing else."""
    sizes = sums(labels)
    return int(sizes.argmax()) if sizes.any() else NOISE
