"""The Leiden algorithm (Traag, Waltman and van Eck 2019), which maximises modularity.

With w(C) the sum of the degrees in C and w their total, the quality of a partition is the sum over
its clusters of (A(C, C) - resolution * w(C) ** 2 / w) / w. Nodes move to the cluster that gains
most; each cluster is refined into well-connected parts; the parts become nodes; and so on up.

Quality never falls, and every cluster is connected. A pass takes about O(links). Clusters are
refined and contracted on all threads.

From single nodes, most of the time goes on moves that later ones undo. So on a large graph the
first iteration only sketches the clusters, as Louvain's algorithm would if it were cut short.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.regions import REGION_NODES
from dendrocut.neighbors.weighted_graph import SMALL_GRAPH, WeightedGraph, batches
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_tasks, raise_if_stopped
from dendrocut.runtime.random import uniform
from dendrocut.tree import Partition

# In the refinement, a part is chosen with odds of exp(gain / this).
_RANDOMNESS = 0.01
# A move must gain more than rounding could, or two nodes might change places for ever.
_ROUNDING = 1e-12
# In a sketch: the mean visits to a node on the way up, and again on the way down.
_VISITS = 2
# Beyond this, the way up follows only the strongest links, a third of them with most of the weight.
_MOST_LINKS_READ_WHOLE = 200_000
# A large graph is visited region by region, in runs of nodes whose links lie together in memory.
_RUN = 16


class _Links(NamedTuple):
    """The weight from one node to each cluster. All zero between uses."""

    weights: Floats
    clusters: Indexes
    """Those with any weight."""


def leiden(
    graph: WeightedGraph,
    resolution: float,
    seed: int = 0,
    iterations: int = 2,
    start: Indexes | None = None,
) -> Indexes:
    """Each node's cluster, from 0. Each iteration starts from the partition of the last."""
    random = np.random.default_rng(seed)
    labels = np.arange(graph.n, dtype=np.int32) if start is None else start.copy()
    penalty = resolution / (graph.degrees.sum() or 1.0)
    if start is None and graph.n > SMALL_GRAPH:
        labels, iterations = _sketch(graph, penalty, random), iterations - 1
        if not iterations:
            return graph.pieces(_polished(graph, penalty, labels, random))
    for _ in range(iterations):
        labels = _climb(graph, penalty, labels, random)
    return labels


def polished(graph: WeightedGraph, resolution: float, labels: Indexes, seed: int) -> Indexes:
    """With the nodes along the borders moved to where they gain most."""
    penalty, random = resolution / graph.degrees.sum(), np.random.default_rng(seed)
    return Partition.of(_polished(graph, penalty, labels.copy(), random)).labels


def _sketch(graph: WeightedGraph, penalty: float, random: np.random.Generator) -> Indexes:
    """Gather nodes into groups, and cluster those in the same way."""
    labels, order = np.arange(graph.n, dtype=np.int32), _shuffled(graph.n, random)
    is_large = len(graph.targets) > _MOST_LINKS_READ_WHOLE
    _settle(graph.strongest() if is_large else graph, penalty, labels, order, _VISITS)
    groups = Partition.of(labels)
    if groups.k == graph.n:
        return labels
    small = graph.contracted(groups.labels)
    return _polished(small, penalty, _sketch(small, penalty, random), random)[groups.labels]


def _polished(
    graph: WeightedGraph, penalty: float, labels: Indexes, random: np.random.Generator
) -> Indexes:
    _settle(graph, penalty, labels, _shuffled(graph.n, random), _VISITS)
    return labels


def _climb(
    graph: WeightedGraph, penalty: float, labels: Indexes, random: np.random.Generator
) -> Indexes:
    node_of = np.arange(graph.n, dtype=np.int32)
    while True:
        order = _shuffled(graph.n, random)
        masses = _settle(graph, penalty, labels, order)
        refined = _refined(graph, penalty, labels, masses, order, int(random.integers(2**62)))
        if refined.k == graph.n:
            return Partition.of(node_of).labels
        clusters = np.empty(refined.k, np.int32)
        clusters[refined.labels] = labels
        graph, node_of = graph.contracted(refined.labels), refined.labels[node_of]
        labels = Partition.of(clusters).labels


def _shuffled(n: int, random: np.random.Generator) -> Indexes:
    if n <= SMALL_GRAPH:
        return random.permutation(n).astype(np.int32)
    regions = np.arange(0, n, REGION_NODES)
    regions = np.roll(regions, random.integers(len(regions)))
    runs = random.permutation(REGION_NODES // _RUN) * _RUN
    order = (regions[:, None, None] + runs[:, None] + random.permutation(_RUN)).ravel()
    return np.asarray(order[order < n], np.int32)


def _settle(
    graph: WeightedGraph, penalty: float, labels: Indexes, order: Indexes, visits: float = math.inf
) -> Floats:
    """Move nodes until none gains, or each has had its `visits`. Returns each cluster's mass."""
    raise_if_stopped()
    n = graph.n
    sizes = np.bincount(labels, minlength=n).astype(np.int32)
    masses = np.asarray(np.bincount(labels, graph.degrees, n), np.float64)
    queue = np.empty(n, np.int32), order.copy(), np.ones(n, np.bool_)
    links = _Links(np.zeros(n), np.empty(n, np.int32))
    _move(graph, penalty, float(visits * n), labels, sizes, masses, *queue, links)
    return masses


def _refined(
    graph: WeightedGraph, penalty: float, labels: Indexes, masses: Floats, order: Indexes, draw: int
) -> Partition:
    """A part goes by one of its nodes, so tasks on different clusters write to different places."""
    n, shares = graph.n, batches(labels, order)
    parts, weights = np.arange(n, dtype=np.int32), np.zeros(n)
    state = parts, graph.degrees.copy(), np.zeros(n), np.ones(n, np.bool_)

    def refine(batch: int) -> None:
        nodes, own_draw = shares[batch], draw + batch * len(graph.targets)
        links = _Links(weights, np.empty(len(nodes), np.int32))
        _refine(graph, penalty, labels, masses, nodes, own_draw, *state, links)

    map_tasks(refine, len(shares))
    return Partition.of(parts)


@inline
def _add_link(links: _Links, count: int, cluster: int, weight: float) -> int:
    links.clusters[count] = cluster
    is_new = links.weights[cluster] == 0
    links.weights[cluster] += weight
    return count + int(is_new)


@kernel
def _move(
    graph: WeightedGraph,
    penalty: float,
    visits: float,
    labels: Indexes,
    sizes: Indexes,
    masses: Floats,
    empty: Indexes,
    queue: Indexes,
    is_queued: Flags,
    links: _Links,
) -> None:
    """Move queued nodes to their best cluster, and queue the neighbours that they leave behind.

    `queue` is a ring that starts with every node, and `empty` a stack of unused clusters.
    """
    n, spare = len(labels), 0
    for cluster in range(n):
        empty[spare] = cluster
        spare += sizes[cluster] == 0
    head, waiting = 0, n
    while waiting and visits:
        node, visits = queue[head], visits - 1
        head, waiting = head + 1 if head + 1 < n else 0, waiting - 1
        is_queued[node] = False
        own, degree, count = labels[node], graph.degrees[node], 0
        first, last = graph.starts[node], graph.starts[node + 1]
        for link in range(first, last):
            count = _add_link(links, count, labels[graph.targets[link]], graph.weights[link])
        best = own
        most = links.weights[own] - penalty * degree * (masses[own] - degree) + _ROUNDING * degree
        if most < 0 and sizes[own] > 1:
            best, most = empty[spare - 1], 0.0
        for cluster in links.clusters[:count]:
            gain = links.weights[cluster] - penalty * degree * masses[cluster]
            links.weights[cluster] = 0.0
            best, most = cluster if gain > most else best, max(gain, most)
        if best == own:
            continue
        spare -= sizes[best] == 0
        labels[node] = best
        sizes[own], masses[own] = sizes[own] - 1, masses[own] - degree
        sizes[best], masses[best] = sizes[best] + 1, masses[best] + degree
        if sizes[own] == 0:
            empty[spare], masses[own] = own, 0.0
            spare += 1
        for other in graph.targets[first:last]:
            # With no branch, which could not be predicted. The ring always has room for the node.
            tail, joins = head + waiting, (labels[other] != best) & ~is_queued[other]
            queue[tail if tail < n else tail - n] = other
            is_queued[other] |= joins
            waiting += joins


@kernel
def _refine(
    graph: WeightedGraph,
    penalty: float,
    labels: Indexes,
    masses: Floats,
    order: Indexes,
    draw: int,
    parts: Indexes,
    part_masses: Floats,
    outward: Floats,
    is_alone: Flags,
    links: _Links,
) -> None:
    """Let each node that is still alone join a well-connected part of its cluster, if one gains.

    `outward` is a part's weight to the rest of its cluster.
    """
    for node in order:
        for link in range(graph.starts[node], graph.starts[node + 1]):
            outward[node] += graph.weights[link] * (labels[graph.targets[link]] == labels[node])
    for node in order:
        degree, whole = graph.degrees[node], masses[labels[node]]
        if not is_alone[node] or outward[node] < penalty * degree * (whole - degree):
            continue
        count = 0
        for link in range(graph.starts[node], graph.starts[node + 1]):
            if labels[graph.targets[link]] == labels[node]:
                count = _add_link(links, count, parts[graph.targets[link]], graph.weights[link])
        best, most, weight = node, -np.inf, 0.0
        for part in links.clusters[:count]:
            mass = part_masses[part]
            gain = links.weights[part] - penalty * degree * mass
            if gain >= 0 and outward[part] >= penalty * mass * (whole - mass):
                # The largest after adding Gumbel noise is a draw with the wanted odds.
                draw += 1
                chance = uniform(draw)
                # The noise is below chance / (1 - chance), which spares most of the logarithms.
                if _RANDOMNESS * chance > (most - gain) * (1 - chance):
                    noisy = gain - _RANDOMNESS * math.log(-math.log(chance))
                    if noisy > most:
                        best, most, weight = part, noisy, links.weights[part]
            links.weights[part] = 0.0
        if best != node:
            parts[node], is_alone[best] = best, False
            part_masses[best] += degree
            outward[best] += outward[node] - 2 * weight
