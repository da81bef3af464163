"""Spectral clustering (Shi and Malik 2000): normalised cuts, from the Laplacian's eigenvectors.

Where the graph is in pieces, any grouping of them cuts nothing and the eigenvectors cannot choose.
The heaviest pieces are then split off first.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import triu

from dendrocut.algorithms.graph.laplacian import lowest_vectors
from dendrocut.algorithms.partitional import k_means
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.parallel import execution
from dendrocut.tree import Hierarchy
from dendrocut.tree.splitting import Split, split_cheapest_first


def components_of(graph: WeightedGraph) -> Indexes:
    """Each node's connected component, numbered from the heaviest."""
    labels = graph.pieces()
    order = np.argsort(-np.bincount(labels, graph.degrees), kind="stable")
    ranks: Indexes = np.argsort(order).astype(np.int32)[labels]
    return ranks


def spectral(graph: WeightedGraph, k: int, masses: Floats | None = None, seed: int = 0) -> Indexes:
    """Each node's cluster, by k-means on k eigenvectors. With no more nodes than k, each is one."""
    if graph.n <= k:
        return np.arange(graph.n, dtype=np.int32)
    components = components_of(graph)
    if components.max() + 1 >= k:
        return np.minimum(components, k - 1)
    with execution(), serial_blas():
        embedding = lowest_vectors(graph, components, k, np.random.default_rng(seed))
    return k_means(np.ascontiguousarray(embedding), k, masses, seed=seed).partition.labels


def spectral_tree(graph: WeightedGraph, max_clusters: int, seed: int = 0) -> Hierarchy:
    """Split the part with the cheapest cut, until there are `max_clusters` or only single nodes.

    The last split has height 1, and each earlier one is 1 higher.
    """
    leaves = min(max_clusters, graph.n)
    with serial_blas():
        tree = split_cheapest_first(graph.n, leaves, partial(_split, graph, seed))
    return replace(tree, heights=np.arange(1.0, leaves), height_kind="order")


def _split(graph: WeightedGraph, seed: int, nodes: Indexes) -> Split:
    """The nodes keep their degrees, as if the links that leave the part were loops."""
    part = WeightedGraph.of(graph.adjacency()[nodes][:, nodes])
    part = part._replace(degrees=graph.degrees[nodes])
    components = components_of(part)
    if components.any():
        cost, is_first = 0.0, components == 0
    else:
        random = np.random.default_rng([seed, nodes[0], len(nodes)])
        cost, is_first = _best_prefix(part, lowest_vectors(part, components, 2, random)[:, 1])
    return cost, nodes[is_first], nodes[~is_first]


def _best_prefix(graph: WeightedGraph, vector: Floats) -> tuple[float, Flags]:
    """The least normalised cut between the nodes that come first in the vector and the rest."""
    order = np.argsort(vector, kind="stable")
    ranks, links, degrees = np.argsort(order), triu(graph.adjacency(), format="coo"), graph.degrees
    early, late = np.sort([ranks[links.row], ranks[links.col]], axis=0)
    changes = np.bincount(early, links.data, graph.n) - np.bincount(late, links.data, graph.n)
    factors = 1 / degrees[order].cumsum()[:-1] + 1 / degrees[order[::-1]].cumsum()[-2::-1]
    last = (changes.cumsum()[:-1] * factors).argmin()
    # Summed again, since a running sum loses a cut that is far lighter than the links before it.
    crossing = links.data[(early <= last) & (last < late)].sum()
    return float(crossing * factors[last]), ranks <= last
