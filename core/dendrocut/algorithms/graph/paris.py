"""Paris (Bonald, Charpentier, Galland and Hollocou 2018): a hierarchy of a graph's nodes.

It merges the linked pair with the least w(a) w(b) / (w A(a, b)): the weight that chance would put
between them, over the weight that is there. That is 1 / the resolution at which modularity gains
from the merge. The linkage is reducible, so the nearest-neighbour chain finds the same merges.

Memory is O(links). Time is that of reading a cluster's links each time that it tops the chain.
Parts that no link joins are separate tasks.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.weighted_graph import WeightedGraph, batches
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.disjoint_sets import find, singletons
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.tree.hierarchy import Merges, by_height

_END = -1


class _Clusters(NamedTuple):
    """A cluster goes by its first node. Its links are its nodes' links, compacted when read."""

    sets: Indexes
    degrees: Floats
    starts: Longs
    stops: Longs
    targets: Indexes
    weights: Floats
    following: Indexes
    """The next node of the same cluster that still has links."""
    last: Indexes
    slot_of: Longs
    """Scratch: where the cluster that is being read lists each other. `_END` between uses."""


def paris(graph: WeightedGraph, groups: Indexes | None = None) -> Merges:
    """The merges by rising height, as far as links go: they leave each connected part whole.

    Links between `groups` are passed over, though they count in the degrees.
    """
    parts = graph.pieces() if groups is None else groups
    shares = sorted(batches(parts), key=len, reverse=True)

    def merge(batch: int) -> Merges:
        pairs, heights = _merges(graph.within(parts, shares[batch]))
        return Merges(shares[batch][pairs], heights)

    found = map_tasks(merge, len(shares), tracked=True)
    made = sum(len(each.values) for each in found)
    # The merges that were not made go last, so that the rest can be put in order.
    found.append(
        Merges(np.zeros((graph.n - 1 - made, 2), np.int32), np.full(graph.n - 1 - made, np.inf))
    )
    pairs, heights = map(np.concatenate, zip(*found, strict=True))
    pairs, heights = by_height(Merges(pairs, heights / (graph.degrees.sum() or 1.0)))
    return Merges(pairs[:made], heights[:made])


def _merges(graph: WeightedGraph) -> Merges:
    """In the order of their making. It uses up the graph."""
    n = graph.n
    clusters = _Clusters(
        singletons(n),
        graph.degrees,
        graph.starts,
        graph.starts[1:].copy(),
        graph.targets,
        graph.weights,
        following=np.full(n, _END, np.int32),
        last=np.arange(n, dtype=np.int32),
        slot_of=np.full(n, _END, np.int64),
    )
    pairs, heights = np.empty((n - 1, 2), np.int32), np.zeros(n - 1)
    made = _follow_chains(clusters, np.empty(n, np.int32), np.empty(n), Merges(pairs, heights))
    return Merges(pairs[:made], heights[:made])


@inline
def _compact(clusters: _Clusters, cluster: int) -> None:
    """Leave one link to each other cluster, and unchain the nodes that are left with none."""
    sets, _, starts, stops, targets, weights, following, last, slot_of = clusters
    node = previous = cluster
    while node != _END:
        filled = starts[node]
        for link in range(starts[node], stops[node]):
            other = find(sets, targets[link])
            if slot_of[other] != _END:
                weights[slot_of[other]] += weights[link]
            elif other != cluster:
                slot_of[other], targets[filled], weights[filled] = filled, other, weights[link]
                filled += 1
        stops[node] = filled
        if filled > starts[node] or node == cluster:
            previous = node
        else:
            following[previous] = following[node]
        node = int64(following[node])
    last[cluster] = previous


@inline
def _nearest(clusters: _Clusters, cluster: int) -> tuple[int, float]:
    _compact(clusters, cluster)
    node, best, least = cluster, int64(_END), np.inf
    while node != _END:
        for link in range(clusters.starts[node], clusters.stops[node]):
            other = int64(clusters.targets[link])
            clusters.slot_of[other] = _END
            height = clusters.degrees[cluster] * clusters.degrees[other] / clusters.weights[link]
            if height < least or (height == least and other < best):
                best, least = other, height
        node = int64(clusters.following[node])
    return best, least


@inline
def _merge(
    clusters: _Clusters, cluster: int, other: int, height: float, out: Merges, step: int
) -> None:
    kept, gone = min(cluster, other), max(cluster, other)
    clusters.sets[gone] = kept
    clusters.degrees[kept] += clusters.degrees[gone]
    clusters.following[clusters.last[kept]], clusters.last[kept] = gone, clusters.last[gone]
    out.pairs[step, 0], out.pairs[step, 1], out.values[step] = kept, gone, height


@inline
def _merge_pendants(clusters: _Clusters, out: Merges) -> int:
    """Merge each node whose whole degree is one link, and return how many that took.

    Its neighbour has none nearer. The chain would read all of a hub's links for each such node.
    """
    made = 0
    for node in range(len(clusters.sets)):
        link = clusters.starts[node]
        if clusters.stops[node] == link + 1 and clusters.weights[link] == clusters.degrees[node]:
            own, other = find(clusters.sets, node), find(clusters.sets, clusters.targets[link])
            if own != other:
                _merge(clusters, own, other, clusters.degrees[other], out, made)
                made += 1
    return made


@kernel
def _follow_chains(clusters: _Clusters, chain: Indexes, reached: Floats, out: Merges) -> int:
    """Merge each connected part into one cluster. Returns the number of merges.

    `reached` is the height of the link that led to each place in the chain, and falls strictly.
    """
    made = _merge_pendants(clusters, out)
    for first in range(len(chain)):
        length = 0
        while length or clusters.sets[first] < 0:
            if not length:
                chain[0], reached[0], length = first, np.inf, 1
            top = find(clusters.sets, chain[length - 1])
            other, height = _nearest(clusters, top)
            if other == _END:
                break
            previous = find(clusters.sets, chain[max(0, length - 2)])
            # The two ends of a link may sum its weight in different orders.
            if height < reached[length - 1] and other != previous and length < len(chain):
                chain[length], reached[length] = other, height
                length += 1
                continue
            length = max(0, length - 2)
            other = other if previous == top else previous
            _merge(clusters, top, other, height, out, made)
            made += 1
    return made
