"""The leaf order that puts alike leaves side by side.

Bar-Joseph, Gifford and Jaakkola (2001), "Fast optimal leaf ordering for hierarchical clustering".
"""

from dataclasses import replace

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances import Space
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.views import first_places, leaf_order

_CELLS_PER_BLOCK = 2**16


def optimally_ordered(hierarchy: Hierarchy, space: Space, rows: Indexes) -> Hierarchy:
    """The same merges, turned so that the distances between adjacent leaves have the least sum.

    Leaf i is row `rows[i]` of the space. For n leaves this takes O(n³) time and O(n²) memory.
    """
    distances = _distances_among(space, rows[leaf_order(hierarchy)])
    spans = _Spans(hierarchy)
    costs = _path_costs(spans, distances)
    children = hierarchy.children.copy()
    if hierarchy.leaves == 1:
        return hierarchy

    root = 2 * hierarchy.leaves - 2
    left, right = spans.halves(root)
    pending = [(root, *_least(costs[left, right], left, right))]
    while pending:
        node, start, end = pending.pop()
        if node < hierarchy.leaves:
            continue
        first, second = spans.children(node)[:: 1 if start < end else -1]
        children[node - hierarchy.leaves] = first, second
        lasts, nexts = spans.opposite(first, start), spans.opposite(second, end)
        totals = costs[start, lasts, None] + distances[lasts, nexts] + costs[end, nexts]
        last, following = _least(totals, lasts, nexts)
        pending += [(first, start, last), (second, following, end)]
    return replace(hierarchy, children=children)


class _Spans:
    """The places that each node's leaves have in the tree's present order."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.leaves = hierarchy.leaves
        self._children: list[list[int]] = hierarchy.children.tolist()
        sizes = [1] * self.leaves + hierarchy.sizes.tolist()
        starts = first_places(hierarchy).tolist()
        self._spans = [slice(at, at + size) for at, size in zip(starts, sizes, strict=True)]

    def children(self, node: int) -> list[int]:
        return self._children[node - self.leaves]

    def halves(self, node: int) -> tuple[slice, slice]:
        """A path through a node starts in one half and ends in the other. A leaf is both halves."""
        left, right = (node, node) if node < self.leaves else self.children(node)
        return self._spans[left], self._spans[right]

    def crossings(self, node: int) -> list[tuple[slice, slice]]:
        left, right = self.halves(node)
        return [(left, right)] if node < self.leaves else [(left, right), (right, left)]

    def opposite(self, node: int, place: int) -> slice:
        left, right = self.halves(node)
        return right if place < left.stop else left


def _distances_among(space: Space, rows: Indexes) -> Floats:
    """As shares of the largest, so that no sum overflows."""
    upper = np.zeros((len(rows), len(rows)))
    for place, row in enumerate(rows[:-1].tolist()):
        upper[place, place + 1 :] = space.distances(row, rows[place + 1 :])
    if not np.isfinite(upper).all():
        raise InputError(OVERFLOW)
    upper /= upper.max() or 1.0
    return upper + upper.T


def _path_costs(spans: _Spans, distances: Floats) -> Floats:
    """For two leaves, the shortest path from one to the other through their lowest common node."""
    costs = np.zeros_like(distances)
    reach = np.empty_like(distances)
    for node in range(spans.leaves, 2 * spans.leaves - 1):
        first, second = spans.children(node)
        left, right = spans.halves(node)
        for starts, lasts in spans.crossings(first):
            reach[starts, right] = _min_plus(costs[starts, lasts], distances[lasts, right])
        for nexts, ends in spans.crossings(second):
            costs[left, ends] = _min_plus(reach[left, nexts], costs[nexts, ends])
        costs[right, left] = costs[left, right].T
    return costs


def _min_plus(first: Floats, second: Floats) -> Floats:
    """The matrix product with min for the sum and + for the product, in blocks that stay cached."""
    product = np.full((len(first), second.shape[1]), np.inf)
    depth = max(1, _CELLS_PER_BLOCK // second.shape[1])
    for inner in range(0, len(second), depth):
        block = np.ascontiguousarray(second[inner : inner + depth])
        step = max(1, _CELLS_PER_BLOCK // block.size)
        for row in range(0, len(first), step):
            sums = first[row : row + step, inner : inner + depth, None] + block
            least = product[row : row + step]
            np.minimum(least, sums.min(axis=1), out=least)
    return product


def _least(table: Floats, rows: slice, columns: slice) -> tuple[int, int]:
    row, column = divmod(int(table.argmin()), table.shape[1])
    return rows.start + row, columns.start + column
