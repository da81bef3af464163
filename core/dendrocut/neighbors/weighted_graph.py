"""An undirected graph with weighted links, as the graph algorithms take it."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import kernel


class WeightedGraph(NamedTuple):
    """Node v's links fill the slots `starts[v]` to `starts[v + 1]`. Both ends list each link."""

    starts: Longs
    targets: Indexes
    weights: Floats
    degrees: Floats
    """The weight of a node's links, plus that of its loop, which is not listed."""

    @classmethod
    def of(cls, adjacency: Any, loops: Floats | float = 0.0) -> Self:
        """From a symmetric sparse matrix with nothing on its diagonal."""
        matrix = csr_array(adjacency, dtype=np.float64)
        matrix.eliminate_zeros()
        starts, targets = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        return cls(starts, targets, matrix.data, matrix.sum(axis=1) + loops)

    @property
    def n(self) -> int:
        return len(self.degrees)

    def adjacency(self) -> Any:
        """As a SciPy matrix, without the loops."""
        return csr_array((self.weights, self.targets, self.starts), (self.n, self.n))

    def modularity(self, groups: Indexes) -> float:
        """The share of the weight within groups, less the share that chance would give."""
        small = self.contracted(groups)
        total = small.degrees.sum()
        return float(1 - small.weights.sum() / total - np.square(small.degrees / total).sum())

    def within(self, groups: Indexes) -> "WeightedGraph":
        """Without the links between groups, but with the same degrees."""
        is_kept = np.repeat(groups, np.diff(self.starts)) == groups[self.targets]
        starts = np.append(0, is_kept.cumsum())[self.starts]
        return WeightedGraph(starts, self.targets[is_kept], self.weights[is_kept], self.degrees)

    def contracted(self, groups: Indexes) -> "WeightedGraph":
        """A node for each of the groups 0, 1 and so on. Links within a group become its loop."""
        degrees = np.asarray(np.bincount(groups, self.degrees), np.float64)
        count, links = len(degrees), len(self.targets)
        starts = np.zeros(count + 1, np.int64)
        small = WeightedGraph(starts, np.empty(links, np.int32), np.empty(links), degrees)
        members = np.argsort(groups, kind="stable").astype(np.int32)
        _contract(self, groups, members, np.full(count, -1, np.int64), small)
        used = slice(starts[-1])
        return small._replace(targets=small.targets[used], weights=small.weights[used])


@kernel
def _contract(
    graph: WeightedGraph, groups: Indexes, members: Indexes, slot_of: Longs, out: WeightedGraph
) -> None:
    """Sum the links between groups, given the nodes in order of their group. O(links)."""
    filled = 0
    for node in members:
        group = groups[node]
        for link in range(graph.starts[node], graph.starts[node + 1]):
            other = groups[graph.targets[link]]
            if other == group:
                continue
            if slot_of[other] < out.starts[group]:
                slot_of[other], out.targets[filled], out.weights[filled] = filled, other, 0.0
                filled += 1
            out.weights[slot_of[other]] += graph.weights[link]
        out.starts[group + 1] = filled
