"""An undirected graph with weighted links, as the graph algorithms take it."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.sorting import stable_order

SMALL_GRAPH = 20_000
"""The nodes of a graph that fits the processor's caches, and so needs no short cuts."""
_BATCH_NODES = 8192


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

    def pieces(self, groups: Indexes | None = None) -> Indexes:
        """Each node's connected part, of the graph or of its group, by first appearance."""
        groups = np.zeros(self.n, np.int32) if groups is None else groups
        sets, pieces = singletons(self.n), np.full(self.n, -1, np.int32)
        shares = batches(groups)
        map_tasks(lambda batch: _connect(self, groups, shares[batch], sets), len(shares))
        _number_sets(sets, pieces)
        return pieces

    def within(self, groups: Indexes, nodes: Indexes) -> "WeightedGraph":
        """Of the `nodes` of some whole groups: no links between groups, but the same degrees."""
        small = self._room_for(nodes, self.degrees[nodes])
        _copy_within(self, groups, nodes, np.empty(self.n, np.int32), small)
        return small._trimmed()

    def strongest(self) -> "WeightedGraph":
        """Each node keeps the links that weigh at least its mean, so one end may list one alone."""
        small = self._room_for(np.arange(self.n, dtype=np.int32), self.degrees)
        _copy_strongest(self, small)
        return small

    def contracted(self, groups: Indexes) -> "WeightedGraph":
        """A node for each of the groups 0, 1 and so on. Links within a group become its loop."""
        degrees = np.asarray(np.bincount(groups, self.degrees), np.float64)
        shares = batches(groups)

        def contract(batch: int) -> WeightedGraph:
            members = shares[batch][stable_order(groups[shares[batch]])]
            small = self._room_for(members, degrees[groups[members[0]] : groups[members[-1]] + 1])
            _contract(self, groups, members, np.full(len(degrees), -1, np.int64), small)
            return small._trimmed()

        parts = map_tasks(contract, len(shares))
        starts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)]).cumsum()
        targets = np.concatenate([part.targets for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        return WeightedGraph(starts, targets, weights, degrees)

    def _room_for(self, nodes: Indexes, degrees: Floats) -> "WeightedGraph":
        """An empty graph with these degrees, that could hold all the links of the nodes."""
        links = (self.starts[nodes + 1] - self.starts[nodes]).sum()
        starts = np.zeros(len(degrees) + 1, np.int64)
        return WeightedGraph(starts, np.empty(links, np.int32), np.empty(links), degrees)

    def _trimmed(self) -> "WeightedGraph":
        used = slice(self.starts[-1])
        return self._replace(targets=self.targets[used].copy(), weights=self.weights[used].copy())


def batches(groups: Indexes, order: Indexes | None = None) -> list[Indexes]:
    """The nodes, in tasks that each hold a range of whole groups, and keep the nodes' `order`.

    They do not depend on the threads. A small graph is one task.
    """
    order = np.arange(len(groups), dtype=np.int32) if order is None else order
    if len(groups) <= SMALL_GRAPH:
        return [order]
    sizes = np.bincount(groups)
    batch_of = ((sizes.cumsum() - sizes) // _BATCH_NODES).astype(np.int32)[groups[order]]
    return [order[places] for places in rows_by_label(batch_of).values()]


@kernel
def _connect(graph: WeightedGraph, groups: Indexes, nodes: Indexes, sets: Indexes) -> None:
    for node in nodes:
        own = find(sets, node)
        for other in graph.targets[graph.starts[node] : graph.starts[node + 1]]:
            if groups[other] == groups[node] and sets[other] != own:
                root = find(sets, other)
                own = own if root == own else unite(sets, own, root)


@kernel
def _number_sets(sets: Indexes, numbers: Indexes) -> None:
    """`numbers` starts as -1."""
    count = 0
    for item in range(len(sets)):
        root = find(sets, item)
        if numbers[root] < 0:
            numbers[root] = count
            count += 1
        numbers[item] = numbers[root]


@kernel
def _copy_within(
    graph: WeightedGraph, groups: Indexes, nodes: Indexes, place_of: Indexes, out: WeightedGraph
) -> None:
    for place in range(len(nodes)):
        place_of[nodes[place]] = place
    filled = 0
    for place, node in enumerate(nodes):
        for link in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.targets[link]
            out.targets[filled], out.weights[filled] = place_of[other], graph.weights[link]
            filled += groups[other] == groups[node]
        out.starts[place + 1] = filled


@kernel
def _copy_strongest(graph: WeightedGraph, out: WeightedGraph) -> None:
    filled = 0
    for node in range(len(graph.degrees)):
        first, last, total = graph.starts[node], graph.starts[node + 1], 0.0
        for link in range(first, last):
            total += graph.weights[link]
        for link in range(first, last):
            out.targets[filled], out.weights[filled] = graph.targets[link], graph.weights[link]
            # With a margin for rounding, which could else drop all of some equal links.
            filled += graph.weights[link] * (last - first) >= 0.999 * total
        out.starts[node + 1] = filled


@kernel
def _contract(
    graph: WeightedGraph, groups: Indexes, members: Indexes, slot_of: Longs, out: WeightedGraph
) -> None:
    """Sum the links that leave a range of groups, given their nodes by group. O(links)."""
    filled, first = 0, groups[members[0]]
    for node in members:
        group = groups[node]
        start = out.starts[group - first]
        for link in range(graph.starts[node], graph.starts[node + 1]):
            other = groups[graph.targets[link]]
            if other == group:
                continue
            if slot_of[other] < start:
                slot_of[other], out.targets[filled], out.weights[filled] = filled, other, 0.0
                filled += 1
            out.weights[slot_of[other]] += graph.weights[link]
        out.starts[group - first + 1] = filled
