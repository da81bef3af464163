"""A grid that adapts to the data: the bounding cube, halved until each block holds few rows."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.grid.splits import UNSPLIT, Splits
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import raise_if_stopped

MOST_PAIRS = 6_000_000
"""Of blocks that touch."""


class Blocks(NamedTuple):
    """The blocks are the unsplit nodes, and go by their numbers as nodes."""

    splits: Splits
    block_of: Indexes
    """Each row's."""
    side: float
    """Of the bounding cube."""
    depths: Indexes
    """How often that was halved to make each node."""
    dimension: int
    """The number of columns that vary. The others are not split, and have no part in volumes."""
    pairs: Indexes
    """The blocks that touch, at a face or a corner."""


def halved_blocks(points: Floats, block_size: int, widest: float, wide_size: int) -> Blocks:
    """Halve along each axis in turn, until no block has over `block_size` of the distinct rows.

    A block wider than `widest` may hold only `wide_size`, since it may span empty space.

    All the nodes of one depth are halved at once, and hand the pairs that touch down to their
    children, so no neighbour is searched for. Each depth costs O(n + nodes + pairs).
    """
    least, most = np.array([(column.min(), column.max()) for column in points.T]).T
    side = float((most - least).max()) or 1.0
    varying = np.flatnonzero(most > least).tolist() or [0]

    lows, highs = least[None], np.maximum(least + side, most)[None]
    lower, depths = np.array([UNSPLIT], np.int32), np.zeros(1, np.int32)
    pairs, settled = np.empty((0, 2), np.int32), []
    block_of = np.empty(len(points), np.int32)
    # The newest nodes, and where in `rows` the rows of each start and stop.
    nodes, spans = np.zeros(1, np.int32), np.array([[0, len(points)]])
    rows = np.arange(len(points), dtype=np.int32)
    for depth, axis in enumerate(cycle(varying), 1):
        raise_if_stopped()
        middles = lows[nodes, axis] / 2 + highs[nodes, axis] / 2
        has_room = (lows[nodes, axis] < middles) & (middles < highs[nodes, axis])
        is_wide = highs[nodes, axis] - lows[nodes, axis] > widest
        most_rows = np.where(is_wide, wide_size, block_size)
        is_split = has_room & (spans[:, 1] - spans[:, 0] > most_rows)
        _assign(rows, spans[~is_split], nodes[~is_split], block_of)
        parents, spans, middles = nodes[is_split], spans[is_split].repeat(2, 0), middles[is_split]
        if not len(parents):
            break
        _halve(points, axis, middles, rows, spans)

        nodes = len(lower) + np.arange(len(spans), dtype=np.int32)
        lower[parents] = nodes[::2]
        lower = np.append(lower, np.full_like(nodes, UNSPLIT))
        depths = np.append(depths, np.full_like(nodes, depth))
        lows, highs = (np.vstack((ends, ends[parents.repeat(2)])) for ends in (lows, highs))
        highs[nodes[::2], axis] = lows[nodes[1::2], axis] = middles

        is_settled = (lower[pairs[:, 0]] == UNSPLIT) & (lower[pairs[:, 1]] == UNSPLIT)
        settled.append(pairs[is_settled])
        pairs = _handed_down(pairs[~is_settled], lower, lows[:, axis], highs[:, axis])
        pairs = np.vstack((pairs, nodes.reshape(-1, 2)))
        if len(pairs) + sum(map(len, settled)) > MOST_PAIRS:
            raise InputError(
                f"Over {MOST_PAIRS:,} pairs of blocks touch at a `block_size` of {block_size}. "
                "Raise it, or use 'optigrid'."
            )

    axes = np.array(varying, np.int32)[depths % len(varying)]
    splits = Splits(lower, axes, highs[lower, axes])
    pairs = np.vstack((*settled, pairs))
    return Blocks(splits, block_of, side, depths, len(varying), pairs)


def _handed_down(pairs: Indexes, lower: Indexes, lows: Floats, highs: Floats) -> Indexes:
    """Replace each split node by those of its children that still touch on the split axis."""
    for end in range(2):
        is_split = lower[pairs[:, end]] != UNSPLIT
        children = pairs[is_split].repeat(2, axis=0)
        children[:, end] = lower[children[:, end]]
        children[1::2, end] += 1
        first, second = children.T
        touch = (lows[first] <= highs[second]) & (lows[second] <= highs[first])
        pairs = np.vstack((pairs[~is_split], children[touch]))
    return pairs


@kernel
def _halve(points: Floats, axis: int, middles: Floats, rows: Indexes, spans: Longs) -> None:
    """Move each node's rows below its middle to the front. Its two spans become its children's."""
    for node in range(len(middles)):
        border = spans[2 * node, 0]
        for slot in range(border, spans[2 * node, 1]):
            row = rows[slot]
            rows[slot], rows[border] = rows[border], row
            border += points[row, axis] < middles[node]
        spans[2 * node, 1] = spans[2 * node + 1, 0] = border


@kernel
def _assign(rows: Indexes, spans: Longs, nodes: Indexes, block_of: Indexes) -> None:
    """Give the rows of each span its node."""
    for node in range(len(nodes)):
        for slot in range(spans[node, 0], spans[node, 1]):
            block_of[rows[slot]] = nodes[node]
