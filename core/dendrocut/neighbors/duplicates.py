"""Finding identical rows. No bound can tell them apart, so searches run on one copy of each."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.distances.space import Space
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.prefetch import prefetch

Hashes = NDArray[np.uint64]

_EMPTY = -1
_AHEAD = 16
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def first_copies(points: Floats) -> Indexes:
    """For each row, the first row that equals it."""
    count, width = points.shape
    hashes = np.empty(count, np.uint64)
    map_ranges(partial(_hash_rows, points, hashes), count, rows_per_task(width))
    firsts = np.arange(count, dtype=np.int32)
    _match_rows(points, hashes, np.full(2 << count.bit_length(), _EMPTY, np.int32), firsts)
    return firsts


def first_copies_in(space: Space) -> Indexes:
    """The same for a space's coordinates, of which it takes only a few at a time."""
    hashes = np.empty(space.n, np.uint64)

    def hash_block(rows: slice) -> None:
        _hash_rows(space.coordinates(rows), hashes[rows], 0, len(hashes[rows]))

    map_blocks(hash_block, space.n, rows_per_task(space.width))
    return first_copies_by_hash(space, hashes)


def first_copies_by_hash(space: Space, hashes: Hashes) -> Indexes:
    """Equal rows must have equal `hashes`. Others may have too."""

    def compare(part: slice) -> None:
        rows = open_rows[part]
        differs[rows] = (space.coordinates(rows) != space.coordinates(firsts[rows])).any(axis=1)

    firsts, differs = np.arange(space.n, dtype=np.int32), np.zeros(space.n, bool)
    ordered = np.sort(hashes)
    open_rows = firsts[: space.n if (ordered[1:] == ordered[:-1]).any() else 0].copy()
    # Only rows that share a hash and yet differ come to a second round.
    while len(open_rows):
        _, first, group = np.unique(hashes[open_rows], return_index=True, return_inverse=True)
        firsts[open_rows] = open_rows[first[group]]
        open_rows = open_rows[firsts[open_rows] != open_rows]
        map_blocks(compare, len(open_rows), rows_per_task(space.width))
        open_rows = open_rows[differs[open_rows]]
    return firsts


def nodes_of(firsts: Indexes) -> tuple[Indexes, Indexes]:
    """From each row's first copy: the distinct rows, and each row's place among them."""
    is_first = firsts == np.arange(len(firsts))
    return np.flatnonzero(is_first).astype(np.int32), (is_first.cumsum(dtype=np.int32) - 1)[firsts]


def copy_pairs(first_rows: Indexes, node_of: Indexes) -> Indexes:
    """For each row that is not the first of its node: that first row, and itself."""
    firsts = first_rows[node_of]
    later = np.flatnonzero(firsts != np.arange(len(firsts))).astype(np.int32)
    return np.column_stack((firsts[later], later))


def first_sparse_copies(matrix: Any) -> Indexes:
    """`first_copies` of a SciPy matrix by rows, each in order of its columns."""
    seen: dict[bytes, int] = {}
    columns, values = matrix.indices, matrix.data
    firsts = [
        seen.setdefault(columns[start:stop].tobytes() + values[start:stop].tobytes(), row)
        for row, (start, stop) in enumerate(pairwise(matrix.indptr.tolist()))
    ]
    return np.array(firsts, np.int32)


@inline
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ word >> np.uint64(32)) * _ODD_MULTIPLIER
    return word ^ word >> np.uint64(29)


@kernel
def _hash_rows(points: Floats, hashes: Hashes, start: int, stop: int) -> None:
    """Equal rows get equal hashes. Each column has its own salt, so the order of values counts."""
    for row in range(start, stop):
        total = salt = np.uint64(0)
        for column in range(points.shape[1]):
            salt += _ODD_MULTIPLIER
            # Adding zero gives -0.0 the bits of 0.0.
            total += _mix(_mix(np.float64(points[row, column] + 0.0).view(np.uint64) + salt))
        hashes[row] = total


@inline
def _rows_equal(points: Floats, row: int, other: int) -> bool:
    for column in range(points.shape[1]):  # noqa: SIM110
        if points[row, column] != points[other, column]:
            return False
    return True


@kernel
def _match_rows(points: Floats, hashes: Hashes, table: Indexes, firsts: Indexes) -> None:
    """Find each row's first copy by linear probing, comparing values where hashes agree.

    `table` starts empty, and its length is a power of two above n.
    """
    last_slot = len(table) - 1
    for row in range(len(points)):
        prefetch(table, int64(hashes[min(row + _AHEAD, len(points) - 1)]) & last_slot)
        slot = int64(hashes[row]) & last_slot
        while table[slot] != _EMPTY and not (
            hashes[table[slot]] == hashes[row] and _rows_equal(points, row, table[slot])
        ):
            slot = (slot + 1) & last_slot
        if table[slot] == _EMPTY:
            table[slot] = row
        firsts[row] = table[slot]
