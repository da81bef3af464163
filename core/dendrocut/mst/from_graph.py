"""A spanning tree from a neighbour graph, which is nearly minimal and costs O(links × log n).

Within each piece of the graph it is the minimum spanning tree of the links. The pieces are joined
where the exact tree of a sample of the rows joins them, and both ends of each such bridge then move
along links for as long as that shortens it.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.norms import norm_space
from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.mst.dispatch import minimum_spanning_tree
from dendrocut.mst.edge_order import Edge, edge_precedes
from dendrocut.mst.neighbourhoods import Lists, neighbourhoods
from dendrocut.mst.routes import Found
from dendrocut.mst.spanning_tree import Edges, SpanningTree
from dendrocut.neighbors.exact.queries import NOBODY
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import raise_if_stopped

ALGORITHM = "approximate"
_SAMPLED_NODES = 5000


class _Links(NamedTuple):
    """Each owner has a list of others. A link is numbered by its place in all the lists."""

    owners: Indexes
    others: Indexes
    distances: Floats


def tree_from_graph(space: Space, graph: NeighbourGraph, min_samples: int = 1) -> SpanningTree:
    """`space` is under a norm, and `graph` lists at least `min_samples` rows, or else all."""
    found = _of_nodes(space, graph, min_samples)
    return found.with_copies(graph.first_rows, graph.node_of, min_samples).tree()


def _of_nodes(space: Space, graph: NeighbourGraph, min_samples: int) -> Found:
    nodes = np.arange(len(graph.neighbours), dtype=np.int32)
    lists = Lists(graph.neighbours, graph.distances)
    around = neighbourhoods(lists, min_samples, graph.copies) if min_samples > 1 else None
    cores, pieces = around.cores if around else np.zeros(len(nodes)), singletons(len(nodes))
    inner_ends, inner_lengths = _join(_Links(nodes, *lists), cores, pieces)
    bridges, evaluations = _bridges(space, graph, pieces)
    outer_ends, outer_lengths = _join(bridges, cores, pieces)
    ends, distances = np.vstack((inner_ends, outer_ends)), np.append(inner_lengths, outer_lengths)
    edges = Edges(ends, np.maximum(distances, cores[ends].max(axis=1)))
    return Found(edges, around, ALGORITHM, evaluations + graph.distances.size)


def _join(links: _Links, cores: Floats, pieces: Indexes) -> tuple[Indexes, Floats]:
    """Unite the pieces by Borůvka's rounds. Returns the ends and lengths of the links taken."""
    taken, count = np.empty(len(pieces), np.int64), 0
    roots, best = np.empty_like(pieces), np.empty_like(taken)
    while added := _round(links, cores, pieces, roots, best, taken[count:]):
        count += added
        raise_if_stopped()
    lists, slots = np.divmod(taken[:count], max(1, links.others.shape[1]))
    ends = np.column_stack((links.owners[lists], links.others[lists, slots]))
    return ends, links.distances[lists, slots]


def _bridges(space: Space, graph: NeighbourGraph, pieces: Indexes) -> tuple[_Links, int]:
    """Links that would make one piece of all, and the pairs that were measured to find them."""
    rows, heads = graph.first_rows, np.flatnonzero(pieces < 0)
    ends, evaluations = np.empty((0, 2), np.int32), 0
    if len(heads) > 1:
        assert space.norm is not None
        spread = np.linspace(0, len(rows) - 1, _SAMPLED_NODES).astype(np.int64)
        sample = np.union1d(heads, spread).astype(np.int32)
        tree = minimum_spanning_tree(norm_space(space.coordinates(rows[sample]), space.norm))
        ends, evaluations = sample[tree.ends], tree.distance_evaluations
    lengths, width = np.empty(len(ends)), graph.neighbours.shape[1] + 1
    scratch = np.empty(width, np.int32), np.empty(width)
    evaluations += _shorten(space.ruler, rows, graph.neighbours, pieces, ends, lengths, *scratch)
    return _Links(ends[:, 0].copy(), ends[:, 1:].copy(), lengths[:, None]), evaluations


@inline
def _edge(links: _Links, cores: Floats, link: int) -> Edge:
    own, slot = divmod(link, links.others.shape[1])
    first, second = int64(links.owners[own]), int64(links.others[own, slot])
    distance = links.distances[own, slot]
    return max(distance, cores[first], cores[second]), distance, first, second


@kernel
def _round(
    links: _Links, cores: Floats, pieces: Indexes, roots: Indexes, best: Longs, taken: Longs
) -> int:
    """Join each piece along the first link that leaves it. Returns how many were taken."""
    for node in range(len(pieces)):
        roots[node], best[node] = find(pieces, node), NOBODY
    width = links.others.shape[1]
    for own in range(len(links.owners)):
        for slot in range(width):
            sides = roots[links.owners[own]], roots[links.others[own, slot]]
            if sides[0] != sides[1]:
                edge = _edge(links, cores, own * width + slot)
                for root in sides:
                    if best[root] == NOBODY or edge_precedes(edge, _edge(links, cores, best[root])):
                        best[root] = own * width + slot
    count = 0
    for link in best:
        if link != NOBODY:
            _, _, first, second = _edge(links, cores, link)
            first, second = find(pieces, first), find(pieces, second)
            if first != second:
                unite(pieces, first, second)
                taken[count] = link
                count += 1
    return count


@kernel
def _shorten(
    ruler: Ruler,
    rows: Indexes,
    neighbours: Indexes,
    pieces: Indexes,
    ends: Indexes,
    lengths: Floats,
    targets: Indexes,
    measured: Floats,
) -> int:
    """Move the ends of each bridge in turn to their neighbour that is nearest the other end."""
    evaluations = 0
    for bridge in range(len(ends)):
        lengths[bridge] = np.inf
        if find(pieces, int64(ends[bridge, 0])) == find(pieces, int64(ends[bridge, 1])):
            continue
        side = idle_turns = 0
        while idle_turns < 2:
            moving = ends[bridge, side]
            targets[0] = rows[moving]
            for slot in range(1, len(targets)):
                targets[slot] = rows[neighbours[moving, slot - 1]]
            measure(ruler, int64(rows[ends[bridge, 1 - side]]), targets, measured)
            evaluations += len(targets)
            idle_turns += 1
            lengths[bridge] = min(lengths[bridge], measured[0])
            for slot in range(1, len(targets)):
                if measured[slot] < lengths[bridge]:
                    lengths[bridge], idle_turns = measured[slot], 0
                    ends[bridge, side] = neighbours[moving, slot - 1]
            side = 1 - side
    return evaluations
