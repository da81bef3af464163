"""Lumbermark (Gagolewski 2026): cut the longest edges that leave two sizeable parts.

Parts only shrink, so an edge that is refused once stays so, and one pass from the longest does.
Rooting the tree takes O(n), and each of the k - 1 cuts O(n) at most.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Flags, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.partition import Partition

SMALLEST_CLUSTER = 10


class _Rooted(NamedTuple):
    """A tree hung from row 0. Nodes are numbered in preorder, so each subtree is a span."""

    node_of: Indexes
    parents: Indexes
    spans: Indexes
    """The number of nodes in each subtree."""


class LumbermarkTree:
    """A spanning tree, made ready to be cut into any number of parts.

    The tree's leaves count in no size and are never cut off. Of the other rows, each of k parts
    keeps at least max(10, `min_cluster_factor` * all of them / k).
    """

    def __init__(self, tree: SpanningTree, min_cluster_factor: float = 0.25) -> None:
        degrees = np.bincount(tree.ends.ravel(), minlength=tree.n)
        self._rooted = rooted = _Rooted(*np.zeros((3, tree.n), np.int32))
        _root(tree.ends, degrees.astype(np.int32), np.zeros((2, tree.n), np.int32), rooted)
        self._is_inner = np.empty(tree.n, np.bool_)
        self._is_inner[rooted.node_of] = degrees > 1
        self._lower_ends = rooted.node_of[tree.ends].max(axis=1)
        self._reserved_rows = min_cluster_factor * np.count_nonzero(self._is_inner)

    def cut(self, k: int) -> Partition:
        smallest = max(SMALLEST_CLUSTER, math.ceil(self._reserved_rows / k))
        parts, sizes = np.zeros((2, len(self._is_inner)), np.int32)
        found = _cut(self._rooted, self._lower_ends, self._is_inner, k, smallest, sizes, parts)
        message = (
            f"Only {found} of the {k} clusters were found: no other edge leaves {smallest} "
            "inner rows on both sides. Lower k or min_cluster_factor, or use genie."
        )
        warnings = [Caveat("fewer_clusters", message)] if found < k else []
        return Partition.of(parts[self._rooted.node_of], warnings)


@kernel
def _root(ends: Indexes, degrees: Indexes, scratch: Indexes, rooted: _Rooted) -> None:
    """Fill `rooted` in O(n), with no adjacency lists. It and `scratch` start as zeros.

    Peel off leaves, whose last neighbour is the XOR of all, then number from the top.
    """
    neighbour, peeled = scratch[0], scratch[1]
    node_of, parents, spans = rooted
    for edge in range(len(ends)):
        neighbour[ends[edge, 0]] ^= ends[edge, 1]
        neighbour[ends[edge, 1]] ^= ends[edge, 0]
    # Until the rows are numbered, `parents` counts the rows beneath each, and `node_of` holds a
    # row's distance from its parent in preorder.
    count = 0
    for start in range(1, len(degrees)):
        row = start
        while row and degrees[row] == 1:
            parent = neighbour[row]
            neighbour[parent] ^= row
            degrees[row], degrees[parent] = 0, degrees[parent] - 1
            node_of[row] = 1 + parents[parent]
            parents[parent] += 1 + parents[row]
            peeled[count] = row
            count += 1
            row = parent
    spans[0] = len(degrees)
    for row in peeled[::-1][1:]:
        node_of[row] += node_of[neighbour[row]]
        spans[node_of[row]] = 1 + parents[row]
    for row in range(len(degrees)):
        parents[node_of[row]] = node_of[neighbour[row]]


@kernel
def _cut(
    rooted: _Rooted,
    lower_ends: Indexes,
    is_inner: Flags,
    k: int,
    smallest: int,
    sizes: Indexes,
    parts: Indexes,
) -> int:
    """Cut up to `k` - 1 edges, last first, that leave `smallest` inner rows on both sides.

    A part goes by its top node. `sizes` counts the inner rows beneath each node in its part.
    Returns the number of parts.
    """
    parents = rooted.parents
    for node in range(len(parents) - 1, -1, -1):
        sizes[node] += is_inner[node]
        if node:
            sizes[parents[node]] += sizes[node]
    found = 1
    for node in lower_ends[::-1]:
        top = parts[node]
        if found == k:
            break
        if min(sizes[node], sizes[top] - sizes[node]) < smallest:
            continue
        found += 1
        above = node
        while above != top:
            above = parents[above]
            sizes[above] -= sizes[node]
        for below in range(node, node + rooted.spans[node]):
            parts[below] = node if parts[below] == top else parts[below]
    return found
