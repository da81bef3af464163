"""An order of the rows that their content decides, whatever order they came in.

Seeds, samples, ties and the rounding of sums all go by the rows' places. So a method that is given
the rows in this order gives one answer for them all.

The rows are sorted, and then shuffled in a fixed way. Any first few are thus a fair sample, and a
change of a column's unit or type moves no row. Only rows that are alike in everything stay in their
given order among themselves.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.data import (
    Data,
    Distances,
    GappedPoints,
    Mixed,
    Pairs,
    Points,
    PointSets,
    SparsePoints,
    Strings,
    Tree,
)
from dendrocut.data.cells import Cells, column_bands, widened
from dendrocut.data.dataset import Dataset
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.random import scrambled
from dendrocut.runtime.sorting import stable_order

# Rows with the same distances are told apart by the rows at those distances, so many steps away.
_MOST_STEPS = 8


class ContentOrder:
    """A dataset in that order, loaded on first use."""

    def __init__(self, load: Callable[[], Dataset], *, in_place: bool) -> None:
        """`in_place` says that what `load` gives is nobody else's, and so needs no copy."""
        self._load, self._in_place = load, in_place

    @cached_property
    def _ordered(self) -> tuple[Dataset, Indexes]:
        given = self._load()
        rows = content_order(given)
        return _rearranged(given, rows, in_place=self._in_place), rows

    def dataset(self) -> Dataset:
        """Without the rows' names."""
        return self._ordered[0]

    @property
    def rows(self) -> Indexes:
        """The given row at each place."""
        return self._ordered[1]

    @cached_property
    def places(self) -> Indexes:
        """The place of each given row."""
        return _inverse(self.rows)

    def given_back(self) -> Dataset:
        """In the given order again. The ordered dataset must not be used after that."""
        return _rearranged(self.dataset(), self.places, in_place=self._in_place)


def content_order(dataset: Dataset) -> Indexes:
    """The rows, by their features if the dataset has any, and else by its data."""
    tables = [*_keys(dataset), *([] if dataset.weights is None else [dataset.weights[:, None]])]
    return _sorted(dataset.n, tables)[np.random.default_rng(0).permutation(dataset.n)]


def warm_up() -> None:
    for data in Points.of([[0], [1]]), Distances.of_condensed([1]), Tree.of([[0, 1, 1]]):
        ContentOrder(partial(Dataset, data), in_place=True).dataset()


def _keys(dataset: Dataset) -> list[Cells]:
    """Tables of numbers with a row for each of the dataset's, in which only copies are alike."""
    data = dataset.data
    if table := dataset.features:
        # Numbers first, so that the spelling of a category seldom matters.
        columns = sorted(range(len(table.roles)), key=lambda j: table.roles[j] == "category")
        return [table.values[:, j : j + 1] for j in columns]
    if isinstance(data, Strings):
        return [_ranks(_cut_up(data.symbols.astype(">u4"), data.offsets))]
    if isinstance(data, PointSets):
        return [_ranks(_cut_up(_rising_bytes(data.values), data.offsets))]
    if isinstance(data, SparsePoints):
        return [_ranks(_sparse_rows(data))]
    if isinstance(data, Distances):
        return [_fingerprints(data.n, partial(_add_all_pairs, data.condensed.view(np.int64)))]
    if isinstance(data, Pairs | Tree):
        ends, distances = _listed(data)
        return [_fingerprints(data.n, partial(_add_pairs, ends, distances.view(np.int64)))]
    return [data.cells if isinstance(data, Points) else data.values]


def _sorted(n: int, tables: Iterable[Cells]) -> Indexes:
    """As `np.lexsort` sorts by the columns, the first one first. Only rows that tie are read on."""
    order, tied = np.arange(n, dtype=np.int32), np.arange(n, dtype=np.int32)
    is_start = order == 0

    def values_in(cells: Cells) -> Floats:
        values = widened(cells[order[tied]])
        values[np.isnan(values)] = np.inf
        return values

    def sort_by(values: Floats) -> None:
        nonlocal tied
        moves = np.argsort(values)
        if is_start[tied[1:]].any():
            moves = moves[stable_order(is_start[tied].cumsum(dtype=np.int32)[moves])]
        order[tied], values = order[tied[moves]], values[moves]
        is_start[tied[1:]] |= values[1:] != values[:-1]
        tied = np.flatnonzero(~(is_start & np.append(is_start[1:], True))).astype(np.int32)

    for band in _bands(tables):
        if not len(tied):
            return order
        values = values_in(band)
        differs = (values[1:] != values[:-1]) & ~is_start[tied[1:], None]
        for column in np.flatnonzero(differs.any(axis=0)):
            sort_by(values_in(band[:, column]) if band.shape[1] > 1 else values[:, 0])
    sort_by(order[tied].astype(np.float64))
    return order


def _bands(tables: Iterable[Cells]) -> Iterator[Cells]:
    """A table's first column mostly settles all, so it is read alone."""
    for table in tables:
        yield table[:, :1]
        yield from (table[:, 1:][:, band] for band in column_bands(len(table), table.shape[1] - 1))


def _rising_bytes(values: Floats) -> NDArray[Any]:
    """Words whose bytes sort as the values do."""
    words = values.view(np.int64)
    return np.asarray((words ^ (words >> 63 | np.iinfo(np.int64).min)).astype(">i8"))


def _cut_up(entries: NDArray[Any], offsets: Longs) -> list[bytes]:
    return [entries[start:stop].tobytes() for start, stop in pairwise(offsets.tolist())]


def _sparse_rows(data: SparsePoints) -> list[bytes]:
    """They sort as the dense rows do: an earlier entry counts for more, and no further one as 0."""
    reach = np.sign(data.values) * (data.d - data.columns)
    entries, end = _rising_bytes(np.column_stack((reach, data.values))), _rising_bytes(np.zeros(1))
    return [row + end.tobytes() for row in _cut_up(entries, data.offsets)]


def _ranks(rows: list[bytes]) -> Floats:
    rank_of = {row: rank for rank, row in enumerate(sorted(set(rows)))}
    return np.array([rank_of[row] for row in rows], np.float64)[:, None]


def _listed(data: Pairs | Tree) -> tuple[Indexes, Floats]:
    if isinstance(data, Tree):
        return data.ends, data.weights
    rows = np.arange(data.n, dtype=np.int32).repeat(np.diff(data.offsets))
    return np.column_stack((rows, data.others)), data.distances


def _fingerprints(n: int, add_pairs: Callable[[Longs, Longs], None]) -> Floats:
    """Of rows that have only distances: a hash of those, and of the rows at their other ends."""
    hashes, count = np.zeros(n, np.int64), 1
    for _ in range(_MOST_STEPS):
        add_pairs(hashes.copy(), hashes)
        known, count = count, len(np.unique(hashes))
        if count in (known, n):
            break
    return (hashes >> 11).astype(np.float64)[:, None]


def _inverse(rows: Indexes) -> Indexes:
    places = np.empty_like(rows)
    places[rows] = np.arange(len(rows), dtype=np.int32)
    return places


def _rearranged(dataset: Dataset, rows: Indexes, *, in_place: bool) -> Dataset:
    data, table, weights = dataset.data, dataset.features, dataset.weights
    # First, since the features may be a view of the data.
    table = table and replace(table, values=_gathered(table.values, rows))
    if in_place and isinstance(data, Points):
        cells = data.cells.view(np.uint8)
        _move_rows(cells, rows, np.zeros(data.n, np.bool_), np.empty((1, cells.shape[1]), np.uint8))
    else:
        data = _taken(data, rows)
    weights = None if weights is None else weights[rows]
    return replace(dataset, data=data, names=None, weights=weights, features=table)


def _gathered(values: Floats, rows: Indexes) -> Floats:
    """`values[rows]`, on all threads."""
    taken = np.empty(values.shape, values.dtype)

    def fill(start: int, stop: int) -> None:
        values.take(rows[start:stop], axis=0, out=taken[start:stop], mode="clip")

    if not values.flags.c_contiguous:  # `take` would copy it whole for each range.
        return values[rows]
    map_ranges(fill, len(rows), rows_per_task(values.shape[1]))
    return taken


def _taken(data: Data, rows: Indexes) -> Data:
    if isinstance(data, Tree):
        return Tree(_inverse(rows)[data.ends], data.weights)
    if isinstance(data, Points):  # Several times as fast as indexing, on short rows.
        return Points(data.cells.take(rows, axis=0), data.column_factors)
    if isinstance(data, GappedPoints | Mixed):
        return replace(data, values=_gathered(data.values, rows))
    if not isinstance(data, Distances):
        return data.take(rows.astype(np.int64))
    condensed = np.empty_like(data.condensed)
    map_ranges(partial(_take_pairs, data.condensed, rows, condensed), data.n, rows_per_task(data.n))
    return Distances(condensed)


@inline
def _add_pair(first: int, second: int, distance: int, known: Longs, hashes: Longs) -> None:
    salt = int64(scrambled(distance))
    hashes[first] += int64(scrambled(salt + known[second]))
    hashes[second] += int64(scrambled(salt + known[first]))


@kernel
def _add_pairs(ends: Indexes, distances: Longs, known: Longs, hashes: Longs) -> None:
    for pair in range(len(ends)):
        _add_pair(int64(ends[pair, 0]), int64(ends[pair, 1]), distances[pair], known, hashes)


@kernel
def _add_all_pairs(condensed: Longs, known: Longs, hashes: Longs) -> None:
    for first in range(len(known)):
        origin = _origin(len(known), first)
        for second in range(first + 1, len(known)):
            _add_pair(first, second, condensed[origin + second], known, hashes)


@inline
def _origin(n: int, row: int) -> int:
    """A row's distance to a later one is that one's number beyond this slot."""
    return row * (2 * n - row - 3) // 2 - 1


@kernel
def _take_pairs(condensed: Floats, rows: Indexes, out: Floats, start: int, stop: int) -> None:
    n = len(rows)
    for first in range(start, stop):
        for second in range(first + 1, n):
            low, high = min(rows[first], rows[second]), max(rows[first], rows[second])
            out[_origin(n, first) + second] = condensed[_origin(n, int64(low)) + high]


@inline
def _copy_row(source: NDArray[np.uint8], target: NDArray[np.uint8]) -> None:
    for slot in range(len(source)):
        target[slot] = source[slot]


@kernel
def _move_rows(
    cells: NDArray[np.uint8], rows: Indexes, is_filled: Flags, spare: NDArray[np.uint8]
) -> None:
    """`cells[:] = cells[rows]` without a copy, one cycle of the permutation at a time."""
    for start in range(len(rows)):
        if is_filled[start]:
            continue
        _copy_row(cells[start], spare[0])
        place = start
        while rows[place] != start:
            _copy_row(cells[rows[place]], cells[place])
            is_filled[place], place = True, int64(rows[place])
        _copy_row(spare[0], cells[place])
        is_filled[place] = True
