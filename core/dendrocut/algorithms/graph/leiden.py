"""The Leiden algorithm (Traag, Waltman and van Eck 2019), which maximises modularity.

With w(C) the sum of the degrees in C and w their total, the quality of a partition is the sum over
its clusters of (A(C, C) - resolution * w(C) ** 2 / w) / w. Nodes move to the cluster that gains
most; each cluster is refined into well-connected parts; the parts become nodes; and so on up.

Quality never falls, and every cluster is connected. A pass takes about O(links), on one thread.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.random import uniform
from dendrocut.tree import Partition

# In the refinement, a part is chosen with odds of exp(gain / this).
_RANDOMNESS = 0.01
# A move must gain more than rounding could, or two nodes might change places for ever.
_ROUNDING = 1e-12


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
) -> Indexes:
    """Each node's cluster, from 0. Each iteration starts from the partition of the last."""
    random = np.random.default_rng(seed)
    labels = np.arange(graph.n, dtype=np.int32)
    penalty = resolution / (graph.degrees.sum() or 1.0)
    for _ in range(iterations):
        labels = _climb(graph, penalty, labels, random)
    return labels


def _climb(
    graph: WeightedGraph, penalty: float, labels: Indexes, random: np.random.Generator
) -> Indexes:
    node_of = np.arange(graph.n, dtype=np.int32)
    while True:
        n = graph.n
        links = _Links(np.zeros(n), np.empty(n, np.int32))
        order = random.permutation(n).astype(np.int32)
        sizes = np.bincount(labels, minlength=n).astype(np.int32)
        masses = np.asarray(np.bincount(labels, graph.degrees, n), np.float64)
        empty, is_queued = np.empty(n, np.int32), np.ones(n, np.bool_)
        _move(graph, penalty, labels, sizes, masses, empty, order.copy(), is_queued, links)
        parts, draw = np.arange(n, dtype=np.int32), int(random.integers(2**62))
        state = graph.degrees.copy(), np.zeros(n), np.ones(n, np.bool_)
        _refine(graph, penalty, labels, masses, order, draw, parts, *state, links)
        refined = Partition.of(parts)
        if refined.k == n:
            return Partition.of(node_of).labels
        clusters = np.empty(refined.k, np.int32)
        clusters[refined.labels] = labels
        graph, node_of = graph.contracted(refined.labels), refined.labels[node_of]
        labels = Partition.of(clusters).labels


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
    while waiting:
        node = queue[head]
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
            if gain > most:
                best, most = cluster, gain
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
            if labels[other] != best and not is_queued[other]:
                queue[(head + waiting) % n], is_queued[other] = other, True
                waiting += 1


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
    for node in range(len(labels)):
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
                noisy = gain - _RANDOMNESS * math.log(-math.log(uniform(draw)))
                if noisy > most:
                    best, most, weight = part, noisy, links.weights[part]
            links.weights[part] = 0.0
        if best != node:
            parts[node], is_alone[best] = best, False
            part_masses[best] += degree
            outward[best] += outward[node] - 2 * weight
