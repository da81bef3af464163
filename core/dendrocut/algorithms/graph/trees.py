"""Trees from Paris's merges: through given partitions, and between the components of a graph.

A partition becomes a cut of the tree if Paris runs within its clusters first and on the clusters
themselves afterwards. Each such stage costs one run of Paris on a smaller graph than the last.
"""

from collections.abc import Sequence

import numpy as np

from dendrocut.algorithms.agglomerative import classical_linkage
from dendrocut.algorithms.graph.paris import paris
from dendrocut.data import Distances
from dendrocut.distances import Space, make_space
from dendrocut.neighbors.duplicates import copy_pairs
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.components import components
from dendrocut.runtime.jit import kernel
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.hierarchy import Merges
from dendrocut.tree.partition import NOISE
from dendrocut.tree.views import first_places, leaf_order

# Up to here the parts that no link joins are ordered by a table of their distances.
_MOST_MEASURED_PARTS = 2000
# Their exemplars are picked from about this many rows, and the first of each part.
_MOST_SAMPLED_ROWS = 20_000
# Each stage ends this far up towards the start of the next, so that a cut there has no tie.
_HEADROOM = 0.9


def paris_tree(graph: NeighbourGraph, space: Space, levels: Sequence[Indexes] = ()) -> Hierarchy:
    """Paris's tree of the rows. Each of the nested `levels` of nodes, finest first, is a cut of it.

    Copies merge at height 0. Parts that no link joins meet at twice the greatest height. Where a
    level goes against Paris's own order, the heights beneath it are shrunk to fit.
    """
    pairs = copy_pairs(graph.first_rows, graph.node_of)
    stages = [Merges(pairs, np.zeros(len(pairs)))]
    current, first_nodes = graph.weighted, np.arange(graph.weighted.n)
    group_of = first_nodes.astype(np.int32)
    for level in [*levels, None]:
        clusters = np.zeros(current.n, np.int32) if level is None else level[first_nodes]
        linked = paris(current, None if level is None else clusters)
        parts = Partition.of(components(current.n, linked.pairs)).labels
        if level is None:
            by_row = Partition.of(parts[group_of[graph.node_of]])
            bridges = _by_distance(space, by_row)
        else:
            bridges = graph.first_rows[first_nodes[_in_any_order(parts, clusters)]]
        top = np.full(len(bridges), 2 * (linked.values.max(initial=0) or 0.5))
        pairs = np.vstack((graph.first_rows[first_nodes[linked.pairs]], bridges))
        stages.append(Merges(pairs, np.append(linked.values, top)))
        if level is not None:
            groups = Partition.of(clusters).labels
            first_nodes = first_nodes[_firsts(groups)]
            current, group_of = current.contracted(groups), groups[group_of]
    return _stacked(stages)


def _in_any_order(parts: Indexes, clusters: Indexes) -> Indexes:
    """Pairs of items that join the parts of each cluster."""
    firsts = _firsts(parts)
    firsts = firsts[np.argsort(clusters[firsts], kind="stable")]
    pairs = np.column_stack((firsts[:-1], firsts[1:]))
    return np.asarray(pairs[clusters[pairs[:, 0]] == clusters[pairs[:, 1]]])


def _by_distance(space: Space, parts: Partition) -> Indexes:
    """Pairs of rows that join the parts, in the order of Ward's merges of their exemplars."""
    if not 2 < parts.k <= _MOST_MEASURED_PARTS:
        return _in_any_order(parts.labels, np.zeros(space.n, np.int32))
    rows = exemplars(space, _sampled(parts))[0]
    table = [space.distances(int(row), rows[later:]) for later, row in enumerate(rows, 1)]
    between = make_space(Distances(np.concatenate(table)))
    tree = classical_linkage(between, "ward", parts.sizes.astype(np.float64))
    return rows[leaf_order(tree)[first_places(tree)[tree.children]]]


def _sampled(parts: Partition) -> Partition:
    """With all but a sample of the rows as noise."""
    rows = len(parts.labels)
    is_kept = np.random.default_rng(0).random(rows) < _MOST_SAMPLED_ROWS / rows
    is_kept[_firsts(parts.labels)] = True
    return Partition.of(np.where(is_kept, parts.labels, NOISE))


def _firsts(labels: Indexes) -> Indexes:
    """Where each label first appears, if they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(labels), prepend=-1)).astype(np.int32)


def _stacked(stages: list[Merges]) -> Hierarchy:
    ceiling = np.inf
    for _, heights in reversed(stages):
        if heights.any():
            heights *= min(1.0, _HEADROOM * ceiling / heights[-1])
            ceiling = heights[0]
    pairs, heights = map(np.concatenate, zip(*stages, strict=True))
    return Hierarchy.from_merges(pairs, heights)


def with_count(graph: NeighbourGraph, space: Space, labels: Indexes, k: int) -> Indexes:
    """Merge or split clusters of nodes until there are k, or one for each node.

    Merges are Paris's. So are the splits, but that with the least normalised cut comes first,
    whatever its size: modularity hides small clusters, and splits large ones that have no seam.
    """
    count, nodes = int(labels.max()) + 1, graph.weighted.n
    if count == k:
        return labels
    tree = paris_tree(graph, space, [labels])
    if count < k:
        tree = _by_normalised_cut(tree, graph, count)
    return cut(tree, min(k, nodes)).labels[graph.first_rows]


def _by_normalised_cut(tree: Hierarchy, graph: NeighbourGraph, kept: int) -> Hierarchy:
    """The same clusters, with all but the top `kept` - 1 merges in another order.

    A merge's normalised cut is the weight of its cluster over its height, up to a common factor.
    """
    places, order = first_places(tree), leaf_order(tree)
    degrees = (graph.weighted.degrees / graph.copies)[graph.node_of]
    before = np.append(0, degrees[order].cumsum())
    starts = places[tree.leaves :]
    heights = tree.heights / (before[starts + tree.sizes] - before[starts])
    heights[tree.leaves - kept :] = np.inf
    _keep_below_parents(tree.children, heights)
    steps = np.argsort(heights, kind="stable")
    return Hierarchy.from_merges(order[places[tree.children[steps]]], heights[steps])


@kernel
def _keep_below_parents(children: Indexes, heights: Floats) -> None:
    """Lower each merge to the lowest above it: a cluster can split only once it is there."""
    leaves = len(heights) + 1
    for step in range(len(heights) - 1, -1, -1):
        for child in children[step]:
            if child >= leaves:
                heights[child - leaves] = min(heights[child - leaves], heights[step])
