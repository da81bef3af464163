"""Search on float32 tiles, for data on which a tree prunes badly.

Each block of rows visits the other blocks, nearest first. A table holds a lower bound for every
pair of blocks, on the distance between their rows in different components. It starts from the
boxes and rises with each visit, which spares the visit in the opposite direction and most of
those of later searches. Components only merge, so the bounds stay true.
"""

import math
from functools import partial

import numpy as np

from dendrocut import simd
from dendrocut.arrays import Floats, Indexes, Singles
from dendrocut.distances.norms import row_distance
from dendrocut.jit import inline, int64, kernel
from dendrocut.parallel import map_ranges, rows_per_task
from dendrocut.search.bisection import build_bisection_tree
from dendrocut.search.box_tree import (
    GROUP,
    BoxTree,
    gap_between,
    gaps_to_box,
)
from dendrocut.search.kd_tree import build_kd_tree
from dendrocut.search.queries import BoxSearch, Queries, offer, widest_reach
from dendrocut.search.tiles import (
    TILE_ROWS,
    Blocks,
    Tile,
    empty_tile,
    fill_tile,
    load_row,
    pack_blocks,
)
from dendrocut.simd import TILE_COLUMNS

WIDEST_BOXED = 16
"""Up to this many columns, boxes are tight enough to be worth testing row by row."""

# Small blocks have tight boxes. Where boxes are of no use, large ones waste less of their panels.
_BOXED_BLOCK_ROWS, _WIDE_BLOCK_ROWS = 256, 512
# Keeps a bound a bound through a few more float32 roundings.
_BELOW_ONE = 1 - 2.0**-20


def block_rows(count: int, width: int) -> int:
    """The most rows in a block. At least the root of n, so that the tables of pairs stay O(n)."""
    return max(_BOXED_BLOCK_ROWS if width <= WIDEST_BOXED else _WIDE_BLOCK_ROWS, math.isqrt(count))


class TileSearch(BoxSearch):
    name = "tiles"

    def __init__(self, points: Floats, scale: float, norm: int) -> None:
        count, width = points.shape
        build = build_kd_tree if width <= WIDEST_BOXED else build_bisection_tree
        super().__init__(build(points, scale, block_rows(count, width)), norm)
        self._blocks = pack_blocks(self.tree, norm)

        blocks = len(self.tree.leaves)
        self._gaps, spacing = np.empty((blocks, blocks)), np.empty((blocks, blocks))
        fill = partial(_measure_blocks, self.tree, self._blocks, self._gaps, spacing)
        map_ranges(fill, blocks, rows_per_task(blocks * width))
        self._visits = np.argsort(spacing, axis=1).astype(np.int32)

    def run(self, queries: Queries) -> None:
        tree, blocks = self.tree, self._blocks
        components, starts = queries.components[: len(tree.rows)], tree.spans[tree.leaves, 0]
        ranges = np.column_stack(
            (np.minimum.reduceat(components, starts), np.maximum.reduceat(components, starts))
        )

        grain = rows_per_task(tree.points.size)

        def task(first: int, last: int) -> int:
            tile = empty_tile(blocks)
            askers = np.empty(tile.powers.shape[1], np.int32)
            tables = ranges, self._gaps, self._visits
            return _search_blocks(tree, blocks, queries, *tables, tile, askers, first, last)

        self.pairs_measured += sum(map_ranges(task, len(tree.leaves), grain, tracked=True))


@kernel
def _measure_blocks(
    tree: BoxTree, blocks: Blocks, gaps: Floats, spacing: Floats, first: int, last: int
) -> None:
    for block in range(first, last):
        for other in range(len(gaps)):
            leaf, other_leaf = int64(tree.leaves[block]), int64(tree.leaves[other])
            gaps[block, other] = gap_between(blocks.norm, tree, leaf, other_leaf)
            spacing[block, other] = row_distance(blocks.norm, blocks.centres, block, other)


@inline
def _find_askers(
    tree: BoxTree, queries: Queries, leaf: int, target: int, gap: float, askers: Indexes
) -> tuple[int, float]:
    """List the rows that may want something in the target. Also bounds the gap of the rest."""
    start, stop = int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])
    count = 0
    rest = simd.filled(np.inf, GROUP)
    for group in range(start, stop, GROUP):
        gaps = simd.filled(gap, GROUP)
        if len(tree.columns):
            gaps = simd.maximum(gaps, gaps_to_box(queries.norm, tree, leaf, group - start, target))
        present = (1 << min(GROUP, stop - group)) - 1
        asking = present & simd.bits(gaps <= simd.load(queries.reach, group, GROUP))
        rest = simd.minimum(rest, simd.where(simd.mask_of(present & ~asking, GROUP), gaps, np.inf))
        while asking:
            askers[count] = group + simd.lowest_bit(asking)
            count += 1
            asking &= asking - 1
    return count, simd.lowest(rest)


@inline
def _least(powers: Singles, count: int) -> float:
    lows = simd.load(powers, 0, TILE_COLUMNS)
    for slot in range(TILE_COLUMNS, count, TILE_COLUMNS):
        lows = simd.minimum(lows, simd.load(powers, slot, TILE_COLUMNS))
    return simd.lowest(lows)  # type: ignore[no-any-return]


@inline
def _take_results(
    tree: BoxTree, queries: Queries, position: int, target: int, tile: Tile, row: int, shared: bool
) -> float:
    """Offer one row what passes its reach, nearest first. Returns its bound for the whole block."""
    start, stop = int64(tree.spans[target, 0]), int64(tree.spans[target, 1])
    powers, term = tile.powers[row], tile.terms[row]
    if shared:
        for slot in range(0, stop - start, TILE_COLUMNS):
            components = simd.load(queries.components, start + slot, TILE_COLUMNS)
            is_insider = components == queries.components[position]
            values = simd.load(powers, slot, TILE_COLUMNS)
            simd.store(powers, slot, simd.where(is_insider, np.inf, values))

    least = _least(powers, stop - start)
    bound = least + term
    if len(queries.spreads) and bound <= queries.reach[position]:
        own, spreads = queries.spreads[position], queries.spreads[start:stop]
        widest = np.float32((own + queries.widest_spread) * _BELOW_ONE)
        for slot in range(len(spreads)):
            powers[slot] = np.float32(powers[slot] + term) * (
                widest / np.float32(own + spreads[slot])
            )
        least, term = _least(powers, stop - start), 0.0

    while least + term <= queries.reach[position] and least < np.inf:
        slot = 0
        while not simd.bits(simd.load(powers, slot, TILE_COLUMNS) == least):
            slot += TILE_COLUMNS
        slot += simd.lowest_bit(simd.bits(simd.load(powers, slot, TILE_COLUMNS) == least))
        offer(tree, queries, position, start + slot)
        powers[slot] = np.inf
        least = _least(powers, stop - start)
    return float(bound)


@inline
def _search_block(
    tree: BoxTree,
    blocks: Blocks,
    queries: Queries,
    ranges: Indexes,
    gaps: Floats,
    block: int,
    visits: Indexes,
    tile: Tile,
    askers: Indexes,
) -> int:
    """`ranges` holds each block's lowest and highest component. Returns the pairs looked at."""
    leaf = int64(tree.leaves[block])
    widest = widest_reach(tree, queries, leaf)
    low, high = ranges[block, 0], ranges[block, 1]
    pairs = 0
    for visit in range(len(visits)):
        other = int64(visits[visit])
        target = int64(tree.leaves[other])
        gap = max(gaps[block, other], gaps[other, block])
        if gap > widest or low == high == ranges[other, 0] == ranges[other, 1]:
            continue
        shared = low <= ranges[other, 1] and ranges[other, 0] <= high

        count, least = _find_askers(tree, queries, leaf, target, gap, askers)
        for first in range(0, count, TILE_ROWS):
            rows = min(TILE_ROWS, count - first)
            for row in range(rows):
                load_row(blocks, other, tree.points[askers[first + row]], tile, row)
            fill_tile(blocks, other, tile)
            for row in range(rows):
                position = int64(askers[first + row])
                least = min(
                    least, _take_results(tree, queries, position, target, tile, row, shared)
                )
        gaps[block, other] = max(gap, least)
        if count:
            pairs += count * (tree.spans[target, 1] - tree.spans[target, 0])
            widest = widest_reach(tree, queries, leaf)
    return pairs


@kernel
def _search_blocks(
    tree: BoxTree,
    blocks: Blocks,
    queries: Queries,
    ranges: Indexes,
    gaps: Floats,
    visits: Indexes,
    tile: Tile,
    askers: Indexes,
    first: int,
    last: int,
) -> int:
    pairs = 0
    for block in range(first, last):
        pairs += _search_block(
            tree, blocks, queries, ranges, gaps, block, visits[block], tile, askers
        )
    return pairs
