"""A binary partition of points, with the bounding box of each part."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.distances.norms import accumulate, accumulate_one
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.simd import Vector

GROUP = 32
"""Rows that are tested together, as the lanes of one vector."""

MIXED = -1

Splitter = Callable[[Indexes, Indexes, int, int], None]
"""`split(spans, middles, first, last)` rearranges the rows of those spans into two parts each."""


class BoxTree(NamedTuple):
    """Rows are stored in tree order, so each node is a span of *positions*. The root is node 0."""

    rows: Indexes
    """The original row at each position."""
    points: Floats
    columns: Floats
    """The points again with each leaf transposed, for vectors of rows. May be left empty."""
    spans: Indexes
    children: Indexes
    """The first of a node's two adjacent children, which come after it; 0 for a leaf."""
    low: Floats
    high: Floats
    leaves: Indexes
    depth: int


class Nodes(NamedTuple):
    spans: Indexes
    children: Indexes
    depth: int


def split_until(leaf_size: int, count: int, width: int, split: Splitter) -> Nodes:
    """Split level by level, each on all threads, until no part has more than `leaf_size` rows."""
    spans, children = [np.array([[0, count]], np.int32)], []
    node_count = 1
    while True:
        is_large = spans[-1][:, 1] - spans[-1][:, 0] > leaf_size
        first_child = node_count + 2 * (np.cumsum(is_large) - 1)
        children.append(np.where(is_large, first_child, 0).astype(np.int32))
        large = spans[-1][is_large]
        if not len(large):
            return Nodes(np.concatenate(spans), np.concatenate(children), len(spans))
        middles = np.empty(len(large), np.int32)
        mean_size = int((large[:, 1] - large[:, 0]).mean())
        map_ranges(partial(split, large, middles), len(large), rows_per_task(mean_size * width))
        spans.append(np.column_stack((large[:, 0], middles, middles, large[:, 1])).reshape(-1, 2))
        node_count += 2 * len(large)


def with_boxes(rows: Indexes, points: Floats, nodes: Nodes, *, transposed: bool) -> BoxTree:
    count, width = points.shape
    leaves = np.flatnonzero(nodes.children == 0).astype(np.int32)
    tree = BoxTree(
        rows,
        points,
        columns=np.zeros(count * width + GROUP if transposed else 0),
        spans=nodes.spans,
        children=nodes.children,
        low=np.full((len(nodes.spans), width), np.inf),
        high=np.full((len(nodes.spans), width), -np.inf),
        leaves=leaves[np.argsort(nodes.spans[leaves, 0])],
        depth=nodes.depth,
    )
    map_ranges(partial(_fill_leaves, tree), len(leaves), rows_per_task(points.size // len(leaves)))
    _fill_branches(tree)
    return tree


def sole_components(tree: BoxTree | Nodes, components: Indexes) -> Indexes:
    """For each node, the component that holds all its rows, or `MIXED`."""
    sole = np.empty(len(tree.spans), np.int32)
    _find_sole_components(tree.spans, tree.children, components, sole)
    return sole


@inline
def mindist_between(norm: int, tree: BoxTree, node: int, other: int) -> float:
    """The power of the distance between two boxes."""
    power = 0.0
    for column in range(tree.low.shape[1]):
        below = tree.low[other, column] - tree.high[node, column]
        above = tree.low[node, column] - tree.high[other, column]
        mindist = below if below > above else above
        power = accumulate_one(norm, power, mindist if mindist > 0 else 0.0)
    return power


@inline
def mindists_to_box(norm: int, tree: BoxTree, leaf: int, skipped: int, node: int) -> Vector:
    """The powers of the distances to a node's box, from a leaf's rows after the `skipped` ones."""
    start, stop = tree.spans[leaf, 0], tree.spans[leaf, 1]
    width = tree.low.shape[1]
    powers = simd.filled(0.0, GROUP)
    for column in range(width):
        values = simd.load(tree.columns, start * width + column * (stop - start) + skipped, GROUP)
        nearest = simd.minimum(
            simd.maximum(values, tree.low[node, column]), tree.high[node, column]
        )
        powers = accumulate(norm, powers, values - nearest)
    return powers


@kernel
def _fill_leaves(tree: BoxTree, first: int, last: int) -> None:
    """Grow each leaf's box, which starts empty, around its rows. Also fills `columns`, if any."""
    width = tree.points.shape[1]
    for leaf in tree.leaves[first:last]:
        start, stop = tree.spans[leaf, 0], tree.spans[leaf, 1]
        low, high = tree.low[leaf], tree.high[leaf]
        for position in range(start, stop):
            point = tree.points[position]
            for column in range(width):
                low[column] = point[column] if point[column] < low[column] else low[column]
                high[column] = point[column] if point[column] > high[column] else high[column]
        if len(tree.columns):
            slot = start * width
            for column in range(width):
                for position in range(start, stop):
                    tree.columns[slot] = tree.points[position, column]
                    slot += 1


@kernel
def _fill_branches(tree: BoxTree) -> None:
    """Give each branch the box around its children's. The leaves must have theirs."""
    low, high = tree.low, tree.high
    for node in range(len(low) - 1, -1, -1):
        child = tree.children[node]
        if child:
            for column in range(low.shape[1]):
                low[node, column] = min(low[child, column], low[child + 1, column])
                high[node, column] = max(high[child, column], high[child + 1, column])


@kernel
def _find_sole_components(
    spans: Indexes, children: Indexes, components: Indexes, sole: Indexes
) -> None:
    """Fill `sole` from the leaves up, in O(n). `components` is by position, and no leaf empty."""
    for node in range(len(spans) - 1, -1, -1):
        child = children[node]
        if child:
            sole[node] = sole[child] if sole[child] == sole[child + 1] else MIXED
            continue
        sole[node] = components[spans[node, 0]]
        for position in range(spans[node, 0], spans[node, 1]):
            if components[position] != sole[node]:
                sole[node] = MIXED
                break
