"""Search on an inverted index, for sparse rows.

The index lists, for each column, the rows that have an entry there. Walking the lists of one row's
columns gives its *overlap* with every other row: the sum of the products of their magnitudes or,
under the Manhattan distance, of the smaller of each two. With the rows' sizes that bounds their
distance from below, tightly unless signs differ. Overlaps are float32 and only filter.

Columns that many rows have, such as common words, are kept whole and added a vector at a time. A
batch of rows visits one block of the others after another, so that its work stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.metrics.sparse import (
    COUNTS,
    MAGNITUDES,
    SQUARES,
    SparseSpace,
    disjoint_distance,
    sparse_distance,
)
from dendrocut.distances.space import Operands
from dendrocut.neighbors.exact.box_tree import GROUP
from dendrocut.neighbors.exact.queries import (
    CLOSED,
    Queries,
    Search,
    offer_measured,
    tighten,
    weight_of,
)
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes, Longs, Singles
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges

_BLOCK_ROWS = 4096
_BATCH_ROWS = 256
# A column is kept whole if this share of the rows have it, which takes 48 bytes an entry at most.
_COMMON_SHARE = 1 / 12
# Magnitudes are raised to this, so that only rows with no column in common have no overlap.
_LEAST_MAGNITUDE = 2.0**-60
_UNDERFLOW = 2.0**-120
_LISTED = -1


class _Index(NamedTuple):
    operands: Operands
    sources: Indexes
    """The row of the space at each position."""
    rows: Indexes
    starts: Longs
    """Column c's list fills the slots `starts[c]` to `starts[c + 1]`, by position."""
    positions: Indexes
    magnitudes: Singles
    panel_of: Indexes
    """Each column's place in `panels`, or `_LISTED`."""
    panels: Singles
    sizes: Singles
    least_sizes: Floats
    """By block."""
    margin: float
    """More than the relative error of the filter."""


class IndexSearch(Search):
    name = "inverted_index"

    def __init__(self, space: SparseSpace, among: Indexes) -> None:
        """Searches the rows `among`, and numbers them from 0 in that order."""
        count, matrix = len(among), space.matrix()
        self.rows = np.arange(count, dtype=np.int32)
        matrix.data = np.maximum(np.abs(matrix.data), _LEAST_MAGNITUDE).astype(np.float32)
        lists = matrix[among].tocsc()
        common = np.flatnonzero(np.diff(lists.indptr) > _COMMON_SHARE * count)
        panel_of = np.full(lists.shape[1], _LISTED, np.int32)
        panel_of[common] = np.arange(len(common))
        padded = -(-count // GROUP) * GROUP
        panels = aligned_words((len(common) + 1) * padded).view(np.float32).reshape(-1, padded)
        for panel, column in enumerate(common):
            slots = slice(*lists.indptr[column : column + 2])
            panels[panel, lists.indices[slots]] = lists.data[slots]
        panels[-1, :count] = sizes = space.sizes[among]
        self._index = _Index(
            space.operands,
            among,
            self.rows,
            lists.indptr.astype(np.int64),
            lists.indices.astype(np.int32),
            lists.data,
            panel_of,
            panels,
            sizes=panels[-1],
            least_sizes=np.minimum.reduceat(sizes, self.rows[::_BLOCK_ROWS]),
            margin=(int(np.diff(matrix.indptr).max()) + 16) * 2.0**-22,
        )

    def run(self, queries: Queries) -> None:
        cursors = np.empty(len(self._index.operands.symbols), np.int64)
        asking = np.flatnonzero(queries.reach[: len(self.rows)] != CLOSED)

        def task(start: int, stop: int) -> int:
            overlaps, own = aligned_words(_BLOCK_ROWS).view(np.float32), asking[start:stop]
            return sum(
                _search_rows(self._index, queries, own[first:][:_BATCH_ROWS], cursors, overlaps)
                for first in range(0, len(own), _BATCH_ROWS)
            )

        self.pairs_measured += sum(map_ranges(task, len(asking), 32, tracked=True))


@inline
def _add_overlaps(
    index: _Index, row: int, start: int, stop: int, cursors: Longs, overlaps: Singles
) -> None:
    """With the positions of one block. Each entry's cursor goes on from the block before."""
    operands, positions, magnitudes = index.operands, index.positions, index.magnitudes
    is_smaller = int(operands.parameter) == MAGNITUDES
    for entry in range(operands.offsets[row], operands.offsets[row + 1]):
        column = operands.symbols[entry]
        own = np.float32(max(abs(operands.values[0, entry]), _LEAST_MAGNITUDE))
        if index.panel_of[column] != _LISTED:
            panel = index.panels[index.panel_of[column]]
            for slot in range(0, stop - start, GROUP):
                others = simd.load(panel, start + slot, GROUP)
                terms = simd.minimum(others, own) if is_smaller else others * own
                simd.store(overlaps, slot, simd.load(overlaps, slot, GROUP) + terms)
            continue
        cursor = np.uint64(cursors[entry] if start else index.starts[column])
        end = np.uint64(index.starts[column + 1])
        while cursor < end and positions[cursor] < stop:
            other = magnitudes[cursor]
            term = min(own, other) if is_smaller else own * other
            overlaps[np.uint64(positions[cursor] - start)] += term
            cursor += np.uint64(1)
        cursors[entry] = cursor


@inline
def _filter(
    index: _Index, queries: Queries, position: int, size: float, disjoint: float
) -> tuple[np.float32, np.float32, np.float32]:
    """A slope, an intercept and a floor. A row is wanted only if its overlap is above the floor,
    and reaches the slope times its size plus the intercept.

    `disjoint` is the least distance of a row with no overlap. Rows come in order, so one that
    only ties with the last in the list is not wanted.
    """
    rule, limit = int(index.operands.parameter), queries.limits[position]
    last, distance = int64(queries.neighbours[position, -1]), queries.distances[position, -1]
    is_beaten = disjoint >= distance and (
        weight_of(queries, position, position, disjoint)
        >= weight_of(queries, position, last, distance)
    )
    floor = 0.0 if is_beaten or disjoint > limit else -1.0
    if rule == COUNTS:
        slope, allowed = (1 - min(limit, 1.0)) / (2 - min(limit, 1.0)), 0.0
    else:
        slope, allowed = 0.5, (limit * limit if rule == SQUARES else limit) / 2
    slope *= max(0.0, 1 - index.margin)
    intercept = slope * size - allowed * (1 + index.margin) - _UNDERFLOW
    return np.float32(slope), np.float32(intercept), np.float32(floor)


@inline
def _scan(
    index: _Index, queries: Queries, position: int, start: int, stop: int, overlaps: Singles
) -> int:
    """Offer one row the outsiders of a block that pass its filter, and clear the overlaps."""
    operands, row, pairs = index.operands, int64(index.sources[position]), 0
    size = operands.values[0, len(operands.symbols) + row]
    least_size = index.least_sizes[start // _BLOCK_ROWS]
    disjoint = disjoint_distance(int(operands.parameter), size, least_size)
    slope, intercept, floor = _filter(index, queries, position, size, disjoint)
    own = queries.components[position]
    for group in range(start, stop, GROUP):
        found = simd.load(overlaps, group - start, GROUP)
        simd.store(overlaps, group - start, simd.filled(np.float32(0), GROUP))
        sizes = simd.load(index.sizes, group, GROUP)
        wanted = simd.bits(sizes * slope + intercept <= found) & ~simd.bits(found <= floor)
        if wanted:
            wanted &= simd.bits(simd.load(queries.components, group, GROUP) != own)
            wanted &= (1 << min(GROUP, stop - group)) - 1
        while wanted:
            other = group + simd.lowest_bit(wanted)
            distance = sparse_distance(operands, row, int64(index.sources[other]))
            offer_measured(index.rows, queries, position, other, distance)
            pairs += 1
            slope, intercept, floor = _filter(index, queries, position, size, disjoint)
            wanted &= wanted - 1
            wanted &= simd.bits(sizes * slope + intercept <= found) & ~simd.bits(found <= floor)
    return pairs


@kernel
def _search_rows(
    index: _Index, queries: Queries, batch: Longs, cursors: Longs, overlaps: Singles
) -> int:
    """Answer the queries of a batch of positions. Returns the pairs measured.

    A row takes a step for each entry in its columns' lists, and one for each `GROUP` of all rows.
    """
    count, pairs = len(index.rows), 0
    for start in range(0, count, _BLOCK_ROWS):
        stop = min(count, start + _BLOCK_ROWS)
        for position in batch:
            tighten(queries, position)
            _add_overlaps(index, int64(index.sources[position]), start, stop, cursors, overlaps)
            pairs += _scan(index, queries, position, start, stop, overlaps)
    return pairs
