"""An index of points under a norm, built once and then searched for rows that are not in it.

A row walks a k-d tree if the points are narrow, and meets float32 tiles if they are wide. Both only
filter: what passes is measured as everywhere else, so ties agree to the last bit.
"""

import math
import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.distances.norms import (
    EUCLIDEAN,
    MANHATTAN,
    SMALLEST_SAFE_DISTANCE,
    accumulate,
    row_distance,
)
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.neighbors.exact.bisection import build_bisection_tree
from dendrocut.neighbors.exact.box_tree import GROUP, BoxTree
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.neighbors.exact.queries import slack_for
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED
from dendrocut.neighbors.exact.tiles import (
    LARGEST_MAGNITUDE,
    TILE_ROWS,
    Blocks,
    Tile,
    empty_tile,
    fill_tile,
    load_row,
    pack_blocks,
)
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel, reassociating
from dendrocut.runtime.parallel import map_ranges, map_tasks, rows_per_task, thread_count
from dendrocut.runtime.simd import TILE_COLUMNS

_WIDEST_WALKED = 12
_BLOCK_ROWS = 512
# New rows may be this many times as large as the points before float32 squares overflow.
_HEADROOM = 2.0**16
# A task takes some tens of milliseconds at most, so that a search can be stopped at once.
_ROWS_PER_TASK = 32 * TILE_ROWS
_VALUES_PER_TASK = 2**23


class _Best(NamedTuple):
    """The rows that are searching, and the nearest point that each has found."""

    points: Floats
    rows: Indexes
    distances: Floats

    def part(self, rows: slice) -> "_Best":
        return _Best(self.points[rows], self.rows[rows], self.distances[rows])


class PointIndex:
    """Any number of threads may search it at once."""

    def __init__(self, points: Floats, norm: int) -> None:
        self.points, self.norm = points, norm
        self._scale = working_scale(points) / _HEADROOM
        firsts = np.flatnonzero(first_copies(points) == np.arange(len(points))).astype(np.int32)
        distinct, width = points if len(firsts) == len(points) else points[firsts], points.shape[1]
        is_walked = width <= _WIDEST_WALKED
        build = build_kd_tree if width <= WIDEST_BOXED else build_bisection_tree
        tree = build(distinct, self._scale, GROUP if is_walked else _BLOCK_ROWS)
        self._tree = tree._replace(rows=firsts[tree.rows])
        self._blocks = None if is_walked else pack_blocks(tree, norm)
        self._radii = np.empty(0 if is_walked else len(tree.leaves))
        if self._blocks:
            measure = partial(_measure_radii, tree, self._blocks, self._radii)
            map_ranges(measure, len(self._radii), rows_per_task(_BLOCK_ROWS * width))

    def nearest(self, new: Floats) -> tuple[Indexes, Floats, Flags]:
        """Each row's nearest point (the first of a tie), how far it is, and whether that is sure.

        It is not if the row's squares leave the range in which the index works.
        """
        with np.errstate(over="ignore"):
            scaled = new * self._scale
            is_sure = np.abs(scaled).max(axis=1) <= LARGEST_MAGNITUDE
            scaled[~is_sure] = 0
            best = _Best(scaled, np.zeros(len(new), np.int32), np.full(len(new), np.inf))
            starts = range(0, len(new), _ROWS_PER_TASK)
            parts = [best.part(slice(start, start + _ROWS_PER_TASK)) for start in starts]
            if self._blocks is None:
                map_tasks(lambda part: self._walk(parts[part]), len(parts))
            else:
                self._scan(self._blocks, parts)
            is_close = best.distances < SMALLEST_SAFE_DISTANCE
            is_sure[is_close] &= (new[is_close] == self.points[best.rows[is_close]]).all(axis=1)
            return best.rows, best.distances / self._scale, is_sure

    def _walk(self, best: _Best) -> None:
        stack = np.empty(self._tree.depth + 1, np.int32), np.empty(self._tree.depth + 1)
        _walk_tree(self._tree, self.norm, best, self._pair(), *stack)

    def _scan(self, blocks: Blocks, parts: list[_Best]) -> None:
        """The blocks are divided too, so that even one row uses all threads.

        They are dealt out like cards, since those that a row must visit tend to be adjacent.
        """
        tree, merging = self._tree, threading.Lock()
        shares = min(len(tree.leaves), 1 + tree.points.size // _VALUES_PER_TASK)
        if len(parts) == 1:
            # Fewer rows make quicker tasks, which need not be as many.
            shares = min(shares, max(thread_count(), shares * len(parts[0].rows) // _ROWS_PER_TASK))

        def scan(task: int) -> None:
            part, share = divmod(task, shares)
            shared = parts[part]
            with merging:
                own = _Best(shared.points, shared.rows.copy(), shared.distances.copy())
            _scan_blocks(tree, blocks, self._radii, own, *scratch(), share, shares)
            with merging:
                is_tied = (own.distances == shared.distances) & (own.rows < shared.rows)
                take = partial(np.copyto, where=is_tied | (own.distances < shared.distances))
                take(shared.rows, own.rows)
                take(shared.distances, own.distances)

        def scratch() -> tuple[Floats, Tile, Indexes]:
            return self._pair(), empty_tile(blocks), np.empty(_ROWS_PER_TASK, np.int32)

        map_tasks(lambda part: _start_nearby(tree, blocks, parts[part], *scratch()), len(parts))
        map_tasks(scan, len(parts) * shares)

    def _pair(self) -> Floats:
        return np.empty((2, self.points.shape[1]))


def warm_up() -> None:
    for width in 1, WIDEST_BOXED + 1:
        points = np.arange(2.0 * _BLOCK_ROWS * width).reshape(-1, width)
        PointIndex(points, EUCLIDEAN).nearest(points[:1])


@reassociating
def _mindist(norm: int, point: Floats, low: Floats, high: Floats) -> float:
    """The power of the distance to a box. Each norm has its own loop, so that it vectorises."""
    power = 0.0
    if norm == EUCLIDEAN:
        for column in range(len(point)):
            mindist = point[column] - min(max(point[column], low[column]), high[column])
            power += mindist * mindist
    elif norm == MANHATTAN:
        for column in range(len(point)):
            power += abs(point[column] - min(max(point[column], low[column]), high[column]))
    else:
        for column in range(len(point)):
            power = max(power, low[column] - point[column], point[column] - high[column])
    return power


@inline
def _power_between(norm: int, point: Floats, other: Floats) -> float:
    return _mindist(norm, point, other, other)


@inline
def _reach(norm: int, best: _Best, row: int) -> float:
    return _widened_power(norm, best.distances[row], best.points.shape[1])


_slack = inline(slack_for)


@inline
def _widened_power(norm: int, distance: float, width: int) -> float:
    return _slack(width) * (distance * distance if norm == EUCLIDEAN else distance)


@inline
def _offer(tree: BoxTree, norm: int, best: _Best, row: int, position: int, pair: Floats) -> None:
    for column in range(pair.shape[1]):
        pair[0, column], pair[1, column] = best.points[row, column], tree.points[position, column]
    distance, held = row_distance(norm, pair, int64(0), int64(1)), best.distances[row]
    if distance < held or (distance == held and tree.rows[position] < best.rows[row]):
        best.rows[row], best.distances[row] = tree.rows[position], distance


@kernel
def _walk_tree(
    tree: BoxTree, norm: int, best: _Best, pair: Floats, nodes: Indexes, mindists: Floats
) -> None:
    """Depth first and nearer child first. `nodes` and `mindists` are the stack of the walk."""
    width = tree.points.shape[1]
    for row in range(len(best.points)):
        point, reach = best.points[row], np.inf
        nodes[0], mindists[0], pending = 0, 0.0, 1
        while pending:
            pending -= 1
            if mindists[pending] > reach:
                continue
            node = int64(nodes[pending])
            child = int64(tree.children[node])
            if child:
                left = _mindist(norm, point, tree.low[child], tree.high[child])
                right = _mindist(norm, point, tree.low[child + 1], tree.high[child + 1])
                nodes[pending], mindists[pending] = child + (left <= right), max(left, right)
                nodes[pending + 1], mindists[pending + 1] = child + (left > right), min(left, right)
                pending += 2
                continue
            start, stop = int64(tree.spans[node, 0]), int64(tree.spans[node, 1])
            powers = simd.filled(0.0, GROUP)
            for column in range(width):
                values = simd.load(tree.columns, start * width + column * (stop - start), GROUP)
                powers = accumulate(norm, powers, values - point[column])
            wanted = simd.bits(powers <= reach) & (1 << stop - start) - 1
            while wanted:
                _offer(tree, norm, best, row, start + simd.lowest_bit(wanted), pair)
                reach = _reach(norm, best, row)
                wanted &= (wanted - 1) & simd.bits(powers <= reach)


@inline
def _visit(
    tree: BoxTree, blocks: Blocks, best: _Best, pair: Floats, tile: Tile, rows: Indexes, block: int
) -> None:
    """Offer some rows those points of a block that the tiles cannot rule out."""
    leaf = tree.leaves[block]
    start, stop = int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])
    for first in range(0, len(rows), TILE_ROWS):
        count = min(TILE_ROWS, len(rows) - first)
        for line in range(count):
            load_row(blocks, block, best.points[rows[first + line]], tile, line)
        fill_tile(blocks, block, tile)
        for line in range(count):
            row, powers, term = int64(rows[first + line]), tile.powers[line], tile.terms[line]
            reach = _reach(blocks.norm, best, row)
            for panel in range(0, stop - start, TILE_COLUMNS):
                if simd.lowest(simd.load(powers, panel, TILE_COLUMNS)) + term > reach:
                    continue
                for slot in range(panel, min(panel + TILE_COLUMNS, stop - start)):
                    if powers[slot] + term <= reach:
                        _offer(tree, blocks.norm, best, row, start + slot, pair)
                        reach = _reach(blocks.norm, best, row)


@kernel
def _start_nearby(
    tree: BoxTree, blocks: Blocks, best: _Best, pair: Floats, tile: Tile, askers: Indexes
) -> None:
    """Give each row a first bound, from the block with the nearest centre."""
    for row in range(len(best.points)):
        home, least = int64(0), np.inf
        for block in range(len(blocks.centres)):
            power = _power_between(blocks.norm, best.points[row], blocks.centres[block])
            if power < least:
                home, least = block, power
        askers[0] = row
        _visit(tree, blocks, best, pair, tile, askers[:1], home)


@kernel
def _scan_blocks(
    tree: BoxTree,
    blocks: Blocks,
    radii: Floats,
    best: _Best,
    pair: Floats,
    tile: Tile,
    askers: Indexes,
    first: int,
    step: int,
) -> None:
    """Let every `step`-th block be visited by the rows that neither its ball nor its box rule out.

    Boxes are the tighter in few columns, and balls in many.
    """
    norm = blocks.norm
    for block in range(first, len(radii), step):
        low, high, count = tree.low[tree.leaves[block]], tree.high[tree.leaves[block]], 0
        for row in range(len(best.points)):
            point, distance = best.points[row], best.distances[row]
            if _power_between(norm, point, blocks.centres[block]) <= _widened_power(
                norm, distance + radii[block], len(point)
            ):
                askers[count] = row
                count += _mindist(norm, point, low, high) <= _reach(norm, best, row)
        _visit(tree, blocks, best, pair, tile, askers[:count], block)


@kernel
def _measure_radii(tree: BoxTree, blocks: Blocks, radii: Floats, first: int, last: int) -> None:
    """From each block's centre to its farthest point, and beyond what rounding may have lost."""
    norm, width = blocks.norm, tree.points.shape[1]
    for block in range(first, last):
        leaf, power = tree.leaves[block], 0.0
        for position in range(tree.spans[leaf, 0], tree.spans[leaf, 1]):
            power = max(power, _power_between(norm, tree.points[position], blocks.centres[block]))
        radius = math.sqrt(power) if norm == EUCLIDEAN else power
        radii[block] = radius * _slack(width) + SMALLEST_SAFE_DISTANCE
