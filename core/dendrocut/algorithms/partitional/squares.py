"""Squared distances from rows to centres, by direct differences in float64.

A tile is six rows against `LANES` centres, whose sums stay in registers. A row's sums do not
depend on the rows that share its tile, so neither do they depend on the thread count.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.simd import Vector

LANES = 8
SLACK = 1e-9
"""The share by which bounds are loosened, far above what rounding can add up to."""

_TILE_ROWS = 6
# A tile is several times as quick as a plain pass, and a row that keeps its margin costs nothing.
_TASKS_JOINED = 16
_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)


class Nearest(NamedTuple):
    """For each row, as it was last measured."""

    labels: Longs
    """Its nearest centre, the first of a tie."""
    squares: Floats
    margins: Floats
    """A lower bound on how much farther the next centre is."""


def capped_squares(points: Floats, centres: Floats, caps: Floats, out: Floats) -> None:
    """Write each row's squares to `LANES` centres, or its cap where that is less."""
    task = partial(_cap, points, _panels(centres)[0], caps, out)
    map_ranges(task, len(points), rows_per_task(2 * points.shape[1]) * _TASKS_JOINED)


def nearest_centres(points: Floats, centres: Floats) -> Nearest:
    nearest = Nearest(np.zeros(len(points), np.int64), *np.zeros((2, len(points))))
    update_nearest(points, centres, np.zeros(len(centres)), nearest)
    return nearest


def update_nearest(
    points: Floats, centres: Floats, losses: Floats, nearest: Nearest
) -> tuple[Longs, Longs]:
    """Take its centre's loss from each row's margin, and measure the rows that have none left.

    Returns the rows whose label has changed, rising, and the labels that they had.
    """
    panels = _panels(centres)

    def task(start: int, stop: int) -> Longs:
        moves = np.empty((2, stop - start), np.int64)
        tile = np.empty((len(panels), _TILE_ROWS, LANES))
        return moves[:, : _update(points, panels, losses, nearest, moves, tile, start, stop)]

    grain = rows_per_task(panels.size // LANES) * _TASKS_JOINED
    rows, labels = np.hstack(map_ranges(task, len(points), grain))
    return rows, labels


def _panels(centres: Floats) -> Floats:
    """By panel, column and lane. The lanes that pad the last are infinitely far from any row."""
    count, width = centres.shape
    padded = np.full((count + -count % LANES, width), np.inf)
    padded[:count] = centres
    return padded.reshape(-1, LANES, width).transpose(0, 2, 1).copy()


@inline
def _add_square(sums: Vector, offsets: Vector) -> Vector:
    return simd.multiply_add(offsets, offsets, sums)


@inline
def _tile(points: Floats, rows: tuple[int, ...], panel: Floats) -> tuple[Vector, ...]:
    first = second = third = fourth = fifth = sixth = simd.filled(0.0, LANES)
    for column in range(points.shape[1]):
        values = simd.load(panel, column * LANES, LANES)
        first = _add_square(first, values - points[rows[0], column])
        second = _add_square(second, values - points[rows[1], column])
        third = _add_square(third, values - points[rows[2], column])
        fourth = _add_square(fourth, values - points[rows[3], column])
        fifth = _add_square(fifth, values - points[rows[4], column])
        sixth = _add_square(sixth, values - points[rows[5], column])
    return first, second, third, fourth, fifth, sixth


@inline
def _six_from(start: int, stop: int) -> tuple[int, ...]:
    """The last one repeats where fewer are left."""
    last = stop - 1
    second, third, fourth = min(start + 1, last), min(start + 2, last), min(start + 3, last)
    return start, second, third, fourth, min(start + 4, last), min(start + 5, last)


@kernel
def _cap(points: Floats, panel: Floats, caps: Floats, out: Floats, start: int, stop: int) -> None:
    """`capped_squares` for a range of rows, in O(d) each."""
    for first in range(start, stop, _TILE_ROWS):
        rows = _six_from(first, stop)
        squares = _tile(points, rows, panel)
        for slot in range(_TILE_ROWS):
            simd.store(out, rows[slot] * LANES, simd.minimum(squares[slot], caps[rows[slot]]))


@inline
def _record(tile: Floats, slot: int, row: int, nearest: Nearest) -> None:
    numbers = best = simd.load(_LANE_NUMBERS, 0, LANES)
    least = second = simd.filled(np.inf, LANES)
    for panel in range(len(tile)):
        squares = simd.load(tile, (panel * _TILE_ROWS + slot) * LANES, LANES)
        best = simd.where(squares < least, numbers + panel * LANES, best)
        second = simd.minimum(second, simd.maximum(squares, least))
        least = simd.minimum(squares, least)
    square = simd.lowest(least)
    label = simd.lowest(simd.where(least == square, best, np.inf))
    next_square = simd.lowest(simd.where(best == label, second, least))
    nearest.labels[row], nearest.squares[row] = int(label), square
    nearest.margins[row] = np.sqrt(next_square) * (1 - SLACK) - np.sqrt(square)


@kernel
def _update(
    points: Floats,
    panels: Floats,
    losses: Floats,
    nearest: Nearest,
    moves: Longs,
    tile: Floats,
    start: int,
    stop: int,
) -> int:
    """`update_nearest` for a range of rows. One that is measured takes O(k d), any other O(1)."""
    # The rows that move overwrite the doubted ones that have been measured.
    doubted, count, moved = moves[0], 0, 0
    for row in range(start, stop):
        nearest.margins[row] -= losses[nearest.labels[row]]
        doubted[count] = row
        count += nearest.margins[row] <= 0
    for first in range(0, count, _TILE_ROWS):
        a, b, c, d, e, f = _six_from(first, count)
        rows = doubted[a], doubted[b], doubted[c], doubted[d], doubted[e], doubted[f]
        for panel in range(len(panels)):
            squares = _tile(points, rows, panels[panel])
            for slot in range(_TILE_ROWS):
                simd.store(tile, (panel * _TILE_ROWS + slot) * LANES, squares[slot])
        for slot in range(min(_TILE_ROWS, count - first)):
            row = rows[slot]
            moves[0, moved], moves[1, moved] = row, nearest.labels[row]
            _record(tile, slot, row, nearest)
            moved += nearest.labels[row] != moves[1, moved]
    return moved
