"""One partition that stands for many: rows are together if most of the partitions have them so.

Each partition has a weight, and two nodes' *association* is the weight of those that join them.
The consensus maximises the sum, over the pairs within its clusters, of their association less a
threshold. That is modularity on the graph of associations, so Leiden finds it. Each border is
settled on its own, and a small change of the weights moves few of them.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.scores.confusion import ranks
from dendrocut.tree import Partition

# Above a half, since the coarse partitions join far more pairs than the fine ones part.
_THRESHOLD = 0.6
# Nodes on which the partitions disagree can make a cluster far smaller than any that those have.
_LEAST_SIZE = 0.5
_BLOCK_NODES = 4096


def consensus(partitions: Sequence[Indexes], weights: Floats, sizes: Floats, seed: int) -> Indexes:
    """Each node's cluster, from 0. The `weights` sum to 1, and a node counts by its size."""
    counts = [int(labels.max()) + 1 for labels in partitions]
    # A node's row has the root of each partition's weight in the column of its cluster there, so
    # the product of two rows is their association.
    columns = np.column_stack(partitions) + np.cumsum([0, *counts[:-1]], dtype=np.int32)
    starts = np.arange(0, columns.size + 1, len(partitions))
    votes = csr_array((np.tile(np.sqrt(weights), len(sizes)), columns.ravel(), starts))

    # Blocks that the finest and the two weightiest agree on are joined, and then nodes are placed.
    leading = np.argmax(counts), *np.argsort(weights, kind="stable")[-2:]
    blocks = reduce(common_parts, (partitions[int(each)] for each in leading))
    labels = _joined(*_means(votes, blocks, sizes), seed)[blocks]
    smallest = np.log([np.bincount(each, sizes).min() for each in partitions])
    means, masses = _means(votes, labels, sizes)
    return _nearest(votes, means, masses < _LEAST_SIZE * np.exp(weights @ smallest))


def common_parts(first: Indexes, second: Indexes) -> Indexes:
    """The groups of nodes that are together in both partitions."""
    return ranks(first.astype(np.int64) * (second.max() + 1) + second).astype(np.int32)


def _means(votes: Any, groups: Indexes, sizes: Floats) -> tuple[Any, Floats]:
    """Each group's mean row, and its size."""
    masses = np.asarray(np.bincount(groups, sizes), np.float64)
    shares = csr_array((sizes / masses[groups], (groups, np.arange(len(groups)))))
    return shares @ votes, masses


def _joined(means: Any, masses: Floats, seed: int) -> Indexes:
    totals = diags_array(masses) @ means
    pairs = totals @ totals.T
    graph = WeightedGraph.of(pairs - diags_array(pairs.diagonal()))._replace(degrees=masses)
    return leiden(graph, _THRESHOLD * masses.sum(), seed)


def _nearest(votes: Any, means: Any, is_last_resort: Any) -> Indexes:
    """Each node joins the nearest mean, of the clusters that it has any association with."""
    costs, by_column = means.multiply(means).sum(axis=1) / 2 + is_last_resort, means.T.tocsr()

    def place(nodes: slice) -> Indexes:
        near = votes[nodes] @ by_column
        gains, starts = near.data - costs[near.indices], near.indptr[:-1]
        is_best = gains == np.maximum.reduceat(gains, starts).repeat(np.diff(near.indptr))
        return np.asarray(np.maximum.reduceat(near.indices * is_best, starts), np.int32)

    return Partition.of(np.concatenate(map_blocks(place, votes.shape[0], _BLOCK_NODES))).labels
