"""Data of which little is listed: points that are mostly zeros, and distances of some pairs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from dendrocut.data.base import Kind, as_floats, require_rows
from dendrocut.data.errors import InputError
from dendrocut.data.points import Points
from dendrocut.runtime.arrays import Floats, Indexes, Longs


@dataclass(frozen=True, eq=False)
class SparsePoints(Kind):
    """Row i's values that are not 0 fill the slots `offsets[i]` to `offsets[i + 1]`, by column."""

    kind = "points"
    sparse = True
    shape: Longs
    offsets: Longs
    columns: Indexes
    values: Floats

    @classmethod
    def of(cls, matrix: Any) -> Self:
        """From any well-formed SciPy sparse matrix. Entries at the same place add up."""
        rows = csr_array(matrix)
        require_rows(rows.shape[0])
        if rows.ndim != 2 or not 0 < rows.shape[1] < 2**31:
            raise InputError(f"Points are rows of 1 to {2**31 - 1} columns, not {rows.shape}.")
        rows = csr_array((as_floats(rows.data, "values"), rows.indices, rows.indptr), rows.shape)
        if not (rows.has_canonical_format and rows.data.all()):
            rows = rows.copy()
            rows.sum_duplicates()
            rows.eliminate_zeros()
        if not np.isfinite(rows.data).all():
            slot = int(np.isfinite(rows.data).argmin())
            row, column = int(np.searchsorted(rows.indptr, slot, "right")) - 1, rows.indices[slot]
            raise InputError(
                f"The value in row {row}, column {column} is {rows.data[slot]}. Give a number.",
                row=row,
                column=int(column),
            )
        offsets, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
        return cls(np.array(rows.shape, np.int64), offsets, columns, rows.data)

    @property
    def n(self) -> int:
        return int(self.shape[0])

    @property
    def d(self) -> int:
        return int(self.shape[1])

    def matrix(self) -> Any:
        return csr_array((self.values, self.columns, self.offsets), (self.n, self.d))

    def take(self, rows: Longs) -> Self:
        return self.of(self.matrix()[rows])

    def joined(self, other: Self) -> Self:
        return self.of(vstack((self.matrix(), other.matrix())))

    def dense(self) -> Points:
        return Points(self.matrix().toarray())


@dataclass(frozen=True, eq=False)
class Pairs(Kind):
    """The distances of some pairs. All other pairs are at `farthest`, and no listed one beyond it.

    Row i's pairs with later rows fill the slots `offsets[i]` to `offsets[i + 1]`, by that row.
    """

    kind = "distances"
    sparse = True
    offsets: Longs
    others: Indexes
    distances: Floats
    farthest: Floats
    """One number."""

    @classmethod
    def of(cls, n: int, ends: ArrayLike, distances: ArrayLike, farthest: float = 0.0) -> Self:
        """From pairs of rows below n. Of repeats, either way round, the smallest distance counts.

        A row's pair with itself is left out. `farthest` rises to the largest distance if need be.
        """
        require_rows(n)
        values = as_floats(distances, "distances")
        first, second = np.asarray(ends, np.int64).reshape(-1, 2).T
        if not (usable := np.isfinite(values) & (values >= 0)).all():
            row = int(usable.argmin())
            message = f"The distance in row {row} is {values[row]}. It must be finite, from 0 up."
            raise InputError(message, row=row)
        keys = np.minimum(first, second) * n + np.maximum(first, second)
        order = np.flatnonzero(first != second)
        order = order[np.argsort(keys[order])]
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        values, keys = np.minimum.reduceat(values[order], starts), keys[order[starts]]
        offsets = np.searchsorted(keys, np.arange(n + 1) * n)
        return cls(
            offsets, (keys % n).astype(np.int32), values, np.array([values.max(initial=farthest)])
        )

    @property
    def n(self) -> int:
        return len(self.offsets) - 1

    def take(self, rows: Longs) -> Self:
        place = np.full(self.n, -1)
        place[rows] = np.arange(len(rows))
        ends = np.column_stack((place.repeat(np.diff(self.offsets)), place[self.others]))
        is_kept = (ends >= 0).all(axis=1)
        return self.of(len(rows), ends[is_kept], self.distances[is_kept], self.farthest[0])
