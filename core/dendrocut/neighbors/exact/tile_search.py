"""Search on float32 tiles, for data on which a tree prunes badly.

Each block of rows visits the other blocks, nearest first. Tables hold lower bounds on the distance
between rows in different components. They start from the boxes and rise with each visit, which
spares the visit in the opposite direction and most of those of later searches. Components only
merge, so the bounds stay true. Threads race to raise them, and any value that wins is a bound.
"""

import math
from dataclasses import InitVar, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.distances.norms import row_distance
from dendrocut.neighbors.exact.bisection import build_bisection_tree
from dendrocut.neighbors.exact.box_tree import GROUP, BoxTree, mindist_between, mindists_to_box
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.neighbors.exact.queries import BoxSearch, Queries, widest_reach
from dendrocut.neighbors.exact.tile_results import (
    hide_insiders,
    lower_columns,
    offer_passing,
    rounded_down,
)
from dendrocut.neighbors.exact.tiles import (
    TILE_ROWS,
    Blocks,
    Tile,
    empty_tile,
    fill_tile,
    load_row,
    pack_blocks,
)
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Longs, Singles
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.shards import Arrays, Pass, map_shards

WIDEST_BOXED = 16
"""Up to this many columns, boxes are tight enough to be worth testing row by row."""

# Small blocks have tight boxes. Where boxes are of no use, large ones waste less of their panels.
_BOXED_BLOCK_ROWS, _WIDE_BLOCK_ROWS = 256, 512
# With more, the bounds of single rows would take over one and a half times the data's memory.
_MOST_BLOCKS_PER_COLUMN = 3


class _Mindists(NamedTuple):
    blocks: Floats
    """From each block to each other."""
    rows: Singles
    """To each block, from each position. Without positions where that would not pay."""


class _Scratch(NamedTuple):
    """One thread's arrays for one visit."""

    tile: Tile
    askers: Indexes
    floors: Singles
    """From each row of the visited block to the visitor."""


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
        by_row = width > WIDEST_BOXED and blocks <= _MOST_BLOCKS_PER_COLUMN * width
        mindists, spacing = np.empty((blocks, blocks)), np.empty((blocks, blocks))
        self._mindists = _Mindists(mindists, np.zeros((blocks, count if by_row else 0), np.float32))
        fill = partial(_measure_blocks, self.tree, self._blocks, mindists, spacing)
        map_ranges(fill, blocks, rows_per_task(blocks * width))
        self._visits = np.argsort(spacing, axis=1).astype(np.int32)

    def run(self, queries: Queries) -> None:
        tree = self.tree
        components, starts = queries.components[: len(tree.rows)], tree.spans[tree.leaves, 0]
        ranges = np.column_stack(
            (np.minimum.reduceat(components, starts), np.maximum.reduceat(components, starts))
        )
        pairs = np.zeros(len(tree.leaves), np.int64)
        visits = _Visits(tree, queries, ranges, self._mindists, self._visits, pairs, self._blocks)
        map_shards(visits, len(tree.leaves), rows_per_task(tree.points.size))
        self.pairs_measured += int(pairs.sum())


@dataclass
class _Visits(Pass):
    """One search, whose items are the visiting blocks.

    A shard's hints are the bounds that it has raised. So another process is like another
    thread, whose writes are seen a little later.
    """

    gives_hints = True

    tree: BoxTree
    queries: Queries
    ranges: Indexes
    mindists: _Mindists
    visits: Indexes
    pairs: Longs
    """Those that a range of blocks looked at, in the place of its first."""
    packed: InitVar[Blocks | None] = None
    """Not a field, since a helper packs the blocks sooner than it would load them."""

    def __post_init__(self, packed: Blocks | None) -> None:
        self.blocks = packed or pack_blocks(self.tree, self.queries.norm)

    def run(self, start: int, stop: int) -> None:
        tile = empty_tile(self.blocks)
        length = tile.powers.shape[1]
        scratch = _Scratch(tile, np.empty(length, np.int32), np.empty(length, np.float32))
        tables = self.ranges, self.mindists, self.visits
        self.pairs[start] = _search_blocks(
            self.tree, self.blocks, self.queries, *tables, scratch, start, stop
        )

    def results(self, start: int, stop: int) -> Arrays:
        own, queries = self._positions(start, stop), self.queries
        by_row = queries.neighbours, queries.distances, queries.limits, queries.reach
        return [self.pairs[start:stop], self.mindists.rows[:, own], *(each[own] for each in by_row)]

    def hints(self, start: int, stop: int) -> Arrays:
        return [self.queries.bounds[self._components(start, stop)], *self._raised(start, stop)]

    def take_hints(self, start: int, stop: int, hints: Arrays) -> None:
        np.minimum.at(self.queries.bounds, self._components(start, stop), hints[0])
        for mindists, found in zip(self._raised(start, stop), hints[1:], strict=True):
            np.maximum(mindists, found, out=mindists)

    def _positions(self, start: int, stop: int) -> slice:
        spans, leaves = self.tree.spans, self.tree.leaves
        return slice(spans[leaves[start], 0], spans[leaves[stop - 1], 1])

    def _components(self, start: int, stop: int) -> Indexes:
        """Of the blocks' rows, if components have bounds."""
        own = self._positions(start, stop) if len(self.queries.bounds) else slice(0)
        return self.queries.components[own]

    def _raised(self, start: int, stop: int) -> Arrays:
        """The mindists from these blocks to the others, and to the rows yet to have their turn."""
        later = self._positions(start, stop).stop
        return self.mindists.blocks[start:stop], self.mindists.rows[start:stop, later:]


@kernel
def _measure_blocks(
    tree: BoxTree, blocks: Blocks, mindists: Floats, spacing: Floats, first: int, last: int
) -> None:
    """From some blocks to all: the power of their boxes' mindist, and the distance of centres."""
    for block in range(first, last):
        for other in range(len(mindists)):
            leaf, other_leaf = int64(tree.leaves[block]), int64(tree.leaves[other])
            mindists[block, other] = mindist_between(blocks.norm, tree, leaf, other_leaf)
            spacing[block, other] = row_distance(blocks.norm, blocks.centres, block, other)


@inline
def _find_askers(
    tree: BoxTree,
    queries: Queries,
    leaf: int,
    target: int,
    mindist: float,
    row_mindists: Singles,
    askers: Indexes,
) -> tuple[int, float]:
    """List the rows that may want something in the target. Also bounds the mindist of the rest."""
    start, stop = int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])
    count, spared = 0, np.inf
    rest = simd.filled(np.inf, GROUP)
    for group in range(start, stop, GROUP):
        mindists = simd.filled(mindist, GROUP)
        if len(tree.columns):
            mindists = simd.maximum(
                mindists, mindists_to_box(queries.norm, tree, leaf, group - start, target)
            )
        present = (1 << min(GROUP, stop - group)) - 1
        asking = present & simd.bits(mindists <= simd.load(queries.reach, group, GROUP))
        rest = simd.minimum(
            rest, simd.where(simd.mask_of(present & ~asking, GROUP), mindists, np.inf)
        )
        while asking:
            position = group + simd.lowest_bit(asking)
            asking &= asking - 1
            if len(row_mindists) and row_mindists[position] > queries.reach[position]:
                spared = min(spared, row_mindists[position])
            else:
                askers[count] = position
                count += 1
    return count, min(spared, simd.lowest(rest))


@inline
def _visit(
    tree: BoxTree,
    blocks: Blocks,
    queries: Queries,
    mindists: _Mindists,
    block: int,
    other: int,
    mindist: float,
    may_share: bool,
    scratch: _Scratch,
) -> int:
    """Offer the rows of one block those of another. Returns the pairs looked at."""
    tile, askers, floors = scratch
    leaf, target = int64(tree.leaves[block]), int64(tree.leaves[other])
    start, stop = int64(tree.spans[target, 0]), int64(tree.spans[target, 1])
    outward, inward = mindists.rows[other], mindists.rows[block, start:stop]
    count, least = _find_askers(tree, queries, leaf, target, mindist, outward, askers)
    floors[: len(inward)] = rounded_down(least)
    for first in range(0, count, TILE_ROWS):
        rows = min(TILE_ROWS, count - first)
        for row in range(rows):
            load_row(blocks, other, tree.points[askers[first + row]], tile, row)
        fill_tile(blocks, other, tile)
        for row in range(rows):
            position, powers, term = int64(askers[first + row]), tile.powers[row], tile.terms[row]
            if may_share:
                hide_insiders(queries, position, start, stop, powers)
            lower_columns(floors, powers, term, len(inward))
            bound = offer_passing(tree, queries, position, start, stop, powers, term)
            least = min(least, bound)
            if len(outward):
                outward[position] = rounded_down(bound)
    mindists.blocks[block, other] = max(mindist, least)
    for slot in range(len(inward)):
        inward[slot] = max(inward[slot], floors[slot])
    return count * (stop - start)


@kernel
def _search_blocks(
    tree: BoxTree,
    blocks: Blocks,
    queries: Queries,
    ranges: Indexes,
    mindists: _Mindists,
    visits: Indexes,
    scratch: _Scratch,
    first: int,
    last: int,
) -> int:
    """Answer the queries of some blocks, each from all the blocks that no mindist rules out.

    `ranges` holds each block's lowest and highest component. Returns the pairs looked at.
    """
    pairs = 0
    for block in range(first, last):
        leaf = int64(tree.leaves[block])
        widest = widest_reach(tree, queries, leaf)
        low, high = ranges[block, 0], ranges[block, 1]
        for visit in range(len(visits)):
            other = int64(visits[block, visit])
            mindist = max(mindists.blocks[block, other], mindists.blocks[other, block])
            if mindist > widest or low == high == ranges[other, 0] == ranges[other, 1]:
                continue
            may_share = low <= ranges[other, 1] and ranges[other, 0] <= high
            seen = _visit(
                tree, blocks, queries, mindists, block, other, mindist, may_share, scratch
            )
            if seen:
                pairs += seen
                widest = widest_reach(tree, queries, leaf)
    return pairs
