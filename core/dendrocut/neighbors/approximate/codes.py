"""Rows as 8-bit codes, and the powers of the distances between them.

A code is a row's offset from a bucket's centre, rounded to whole multiples of a step of its own.
So it is as fine as the bucket is small, and no outlier coarsens another's code. A row that searches
a bucket is coded from its centre too. Each code knows how far rounding moved it, which makes
a bound of the distance between two.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dendrocut.distances.norms import CHEBYSHEV, EUCLIDEAN, MANHATTAN, accumulate
from dendrocut.neighbors.approximate.vectors import (
    add_products,
    doubles_of,
    low_bytes,
    truncated,
)
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, int64, kernel, subroutine
from dendrocut.runtime.simd import Vector

Bytes = NDArray[np.int8]

PANEL = 32
"""So many codes lie side by side, four columns to a word. A bucket takes whole panels."""
LINES = 6
"""So many rows search a bucket at once."""
WIDEST = 2**17
"""Beyond this, the dot product of two codes could overflow."""

_LEVELS = 127
_OFFSET = 128  # Stored codes are unsigned, as the CPU's instruction wants one side to be.
_OFFSETS = np.int32(-0x7F7F7F80)  # That in each byte of a word.
_LANES = 2 * simd.REGISTER_WORDS
_RUN = 16
# Offsets are held within these, so that their squares stay in range.
_SMALLEST, _LARGEST = 1e-140, 1e140
# Adding and taking away this rounds a float32 to a whole number.
_ROUNDER = np.float32(3 * 2**22)


class Codes(NamedTuple):
    """Buckets of coded rows. Steps, squares and errors go by slot, in units of 1 / scale."""

    norm: int
    scale: float
    centres: Floats
    starts: Longs
    """Each bucket's first slot, and then the number of slots."""
    words: Indexes
    steps: Floats
    squares: Floats
    """Of the coded offset's length. Infinite in a slot that only fills up a panel."""
    errors: Floats


class Tile(NamedTuple):
    """A few rows, coded for one bucket, and their powers to its slots."""

    offset: Floats
    codes: Bytes
    words: Indexes
    """The same memory as `codes`."""
    sums: Indexes
    steps: Floats
    squares: Floats
    errors: Floats
    powers: Floats


def empty_codes(norm: int, scale: float, centres: Floats, sizes: Longs) -> Codes:
    starts = np.append(0, (-(-sizes // PANEL) * PANEL).cumsum())
    slots = int(starts[-1])
    words = aligned_words(slots * -(-centres.shape[1] // 4)).view(np.int32)
    steps, squares, errors = np.zeros(slots), np.full(slots, np.inf), np.zeros(slots)
    return Codes(norm, scale, centres, starts, words, steps, squares, errors)


def empty_tile(codes: Codes) -> Tile:
    width = -(-codes.centres.shape[1] // _RUN) * _RUN
    slots = int((codes.starts[1:] - codes.starts[:-1]).max())
    lines = np.zeros((LINES, width), np.int8)
    powers = aligned_words(2 * LINES * slots).view(np.float64).reshape(LINES, slots)
    sums, (steps, squares, errors) = np.zeros(LINES, np.int32), np.zeros((3, LINES))
    return Tile(np.zeros(width), lines, lines.view(np.int32), sums, steps, squares, errors, powers)


def fill_bucket(codes: Codes, bucket: int, points: Floats) -> None:
    _fill_bucket(codes, bucket, points, empty_tile(codes))


def one_bucket(points: Floats, centre: Floats, scale: float) -> Codes:
    """Under the Euclidean norm."""
    codes = empty_codes(EUCLIDEAN, scale, centre[None], np.array([len(points)]))
    fill_bucket(codes, 0, points)
    return codes


def decoded(codes: Codes, bucket: int, count: int) -> Floats:
    """The points that a bucket's first codes stand for."""
    points = np.empty((count, codes.centres.shape[1]))
    words = np.empty(-(-points.shape[1] // 4), np.int32)
    _decode(codes, bucket, points, words, words.view(np.int8))
    return points


@inline
def _first_word(codes: Codes, slot: int) -> int:
    """The slot's later words follow a `PANEL` apart."""
    return int((slot - slot % PANEL) * ((codes.centres.shape[1] + 3) // 4) + slot % PANEL)


@inline
def _take_offset(codes: Codes, bucket: int, point: Floats, offset: Floats) -> float:
    """Returns its largest magnitude."""
    width, centre = len(point), codes.centres[bucket]
    vectorised, most = width - width % _RUN, simd.filled(_SMALLEST, _RUN)
    for column in range(0, vectorised, _RUN):
        values = (simd.load(point, column, _RUN) - simd.load(centre, column, _RUN)) * codes.scale
        most = simd.maximum(most, simd.absolute(values))
        simd.store(offset, column, values)
    largest = simd.highest(most)
    for column in range(vectorised, width):
        offset[column] = (point[column] - centre[column]) * codes.scale
        largest = max(largest, abs(offset[column]))
    if largest > _LARGEST:
        for column in range(width):
            offset[column] = min(max(offset[column], -_LARGEST), _LARGEST)
    return float(min(largest, _LARGEST))


@subroutine
def encode(codes: Codes, bucket: int, point: Floats, tile: Tile, line: int) -> None:
    step = _take_offset(codes, bucket, point, tile.offset) / _LEVELS
    norm, out, per_step = codes.norm, tile.codes[line], 1 / step
    sums = squares = simd.filled(np.int32(0), _RUN)
    errors = simd.filled(np.float32(0), _RUN)
    for column in range(0, len(out), _RUN):
        exact = simd.to_singles(simd.load(tile.offset, column, _RUN) * per_step)
        rounded = (exact + _ROUNDER) - _ROUNDER
        errors = accumulate(norm, errors, exact - rounded)
        whole = truncated(rounded)
        sums, squares = sums + whole, squares + truncated(rounded * rounded)
        simd.store(out, column, low_bytes(whole))
    error = np.float64(simd.highest(errors) if norm == CHEBYSHEV else simd.total(errors))
    # The margins cover the rounding of float32.
    margin = 1e-4 * (len(point) if norm == MANHATTAN else np.sqrt(len(point)))
    tile.errors[line] = step * (1.001 * (np.sqrt(error) if norm == EUCLIDEAN else error) + margin)
    tile.steps[line], tile.sums[line] = step, simd.total(sums)
    tile.squares[line] = step * step * simd.total(squares)


@kernel
def _fill_bucket(codes: Codes, bucket: int, points: Floats, tile: Tile) -> None:
    words = (points.shape[1] + 3) // 4
    for row in range(len(points)):
        encode(codes, bucket, points[row], tile, int64(0))
        slot = codes.starts[bucket] + row
        first = _first_word(codes, slot)
        for word in range(words):
            codes.words[first + word * PANEL] = tile.words[0, word] ^ _OFFSETS
        codes.steps[slot], codes.squares[slot] = tile.steps[0], tile.squares[0]
        codes.errors[slot] = tile.errors[0]


@kernel
def _decode(codes: Codes, bucket: int, points: Floats, words: Indexes, code: Bytes) -> None:
    """`words` and `code` are the same memory."""
    centre = codes.centres[bucket]
    for row in range(len(points)):
        slot, point = codes.starts[bucket] + row, points[row]
        first, step = _first_word(codes, slot), codes.steps[slot] / codes.scale
        for word in range(len(words)):
            words[word] = codes.words[first + word * PANEL] ^ _OFFSETS
        for column in range(len(point)):
            point[column] = centre[column] + step * code[column]


@inline
def _no_products(tile: Tile, line: int) -> Vector:
    return simd.filled(np.int32(-_OFFSET * tile.sums[line]), _LANES)


@inline
def _with_word(sums: Vector, stored: Vector, tile: Tile, line: int, word: int) -> Vector:
    return add_products(sums, stored, simd.filled(tile.words[line, word], _LANES))


@inline
def _store_squares(codes: Codes, slot: int, tile: Tile, line: int, at: int, dots: Vector) -> None:
    products = doubles_of(dots) * simd.load(codes.steps, slot, _LANES) * (2 * tile.steps[line])
    squares = simd.load(codes.squares, slot, _LANES) + tile.squares[line]
    simd.store(tile.powers[line], at, squares - products)


@inline
def _by_products(codes: Codes, slot: int, tile: Tile, at: int) -> None:
    words, first = (codes.centres.shape[1] + 3) // 4, _first_word(codes, slot)
    a, b, c = _no_products(tile, 0), _no_products(tile, 1), _no_products(tile, 2)
    d, e, f = _no_products(tile, 3), _no_products(tile, 4), _no_products(tile, 5)
    for word in range(words):
        stored = simd.load(codes.words, first + word * PANEL, _LANES)
        a, b = _with_word(a, stored, tile, 0, word), _with_word(b, stored, tile, 1, word)
        c, d = _with_word(c, stored, tile, 2, word), _with_word(d, stored, tile, 3, word)
        e, f = _with_word(e, stored, tile, 4, word), _with_word(f, stored, tile, 5, word)
    for line, dots in enumerate((a, b, c, d, e, f)):
        _store_squares(codes, slot, tile, line, at, dots)


@inline
def _by_differences(norm: int, codes: Codes, slot: int, tile: Tile, at: int) -> None:
    width, steps = codes.centres.shape[1], simd.load(codes.steps, slot, _LANES)
    first = _first_word(codes, slot)
    is_row = simd.load(codes.squares, slot, _LANES) < np.inf
    for line in range(0, LINES, 3):
        own, lines = tile.steps[line:], tile.codes[line:]
        a = b = c = simd.filled(0.0, _LANES)
        for column in range(width):
            stored = simd.load(codes.words, first + (column >> 2) * PANEL, _LANES)
            values = doubles_of((stored >> 8 * (column & 3) & 255) - _OFFSET) * steps
            a = accumulate(norm, a, values - lines[0, column] * own[0])
            b = accumulate(norm, b, values - lines[1, column] * own[1])
            c = accumulate(norm, c, values - lines[2, column] * own[2])
        for below, powers in enumerate((a, b, c)):
            simd.store(tile.powers[line + below], at, simd.where(is_row, powers, np.inf))


@subroutine
def fill_tile(codes: Codes, bucket: int, tile: Tile) -> None:
    """The powers from the tile's codes to the bucket's. Rounding may take one just below 0."""
    start = codes.starts[bucket]
    for slot in range(start, codes.starts[bucket + 1], _LANES):
        if codes.norm == EUCLIDEAN:
            _by_products(codes, slot, tile, slot - start)
        elif codes.norm == MANHATTAN:
            _by_differences(MANHATTAN, codes, slot, tile, slot - start)
        else:
            _by_differences(CHEBYSHEV, codes, slot, tile, slot - start)
