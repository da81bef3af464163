"""The confusion matrix of two partitions, kept sparse: n rows fill at most n of its cells."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dendrocut.data import as_floats
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Indexes, Longs

_LARGEST_TOTAL = 10**12
_MOST_CELLS_PER_ROW = 8


@dataclass(frozen=True, eq=False)
class Confusion:
    """The cells above zero, and the totals of the rows and columns. None of those is empty."""

    rows: Longs
    columns: Longs
    counts: Longs
    row_totals: Longs
    column_totals: Longs

    @classmethod
    def of_labels(cls, first: ArrayLike, second: ArrayLike) -> Self:
        """Every distinct label is a cluster, the label of noise too."""
        first, second = np.asarray(first), np.asarray(second)
        if first.ndim != 1 or second.ndim != 1 or first.size == 0:
            raise InputError("Give each partition as a flat list of at least one label.")
        if len(first) != len(second):
            raise InputError(
                f"The partitions have {len(first)} and {len(second)} labels. "
                "Give one label for each row in both."
            )
        rows, columns = ranks(first), ranks(second)
        width = columns.max() + 1
        cells, counts = np.unique(rows * width + columns, return_counts=True)
        return cls(cells // width, cells % width, counts, np.bincount(rows), np.bincount(columns))

    @classmethod
    def of_partitions(cls, first: Indexes, second: Indexes, sizes: Longs | None = None) -> Self:
        """Quicker, for labels that run from 0 and skip none. Each may stand for several rows."""

        def tally(labels: Indexes | Longs) -> Longs:
            return np.bincount(labels, sizes).astype(np.int64, copy=False)

        height, width = int(first.max()) + 1, int(second.max()) + 1
        cell_of = first.astype(np.int64) * width + second
        if height * width > _MOST_CELLS_PER_ROW * len(first):
            cells, cell_of = np.unique(cell_of, return_inverse=True)
            counts = tally(cell_of)
        else:
            cells = np.flatnonzero(table := tally(cell_of))
            counts = table[cells]
        return cls(*np.divmod(cells, width), counts, tally(first), tally(second))

    @classmethod
    def of_matrix(cls, matrix: ArrayLike) -> Self:
        """Rows and columns of zeros stand for no cluster, and are dropped."""
        table = as_floats(matrix, "confusion")
        if table.ndim != 2 or not table.any():
            raise InputError("A confusion matrix is a table with at least one count above 0.")
        usable = (table >= 0) & (table <= _LARGEST_TOTAL) & (table == np.floor(table))
        if not usable.all():
            row, column = divmod(int(usable.argmin()), table.shape[1])
            raise InputError(
                f"Row {row}, column {column} of the confusion matrix is {table[row, column]:g}. "
                f"Counts are whole numbers from 0 to {_LARGEST_TOTAL:.0e}.",
                row=row,
                column=column,
            )
        if table.sum() > _LARGEST_TOTAL:
            raise InputError(f"The counts must add up to at most {_LARGEST_TOTAL:.0e}.")
        counts = table[np.ix_(table.any(axis=1), table.any(axis=0))].astype(np.int64)
        rows, columns = np.nonzero(counts)
        return cls(rows, columns, counts[rows, columns], counts.sum(axis=1), counts.sum(axis=0))

    @property
    def n(self) -> int:
        return int(self.row_totals.sum())

    @property
    def most_clusters(self) -> int:
        return max(len(self.row_totals), len(self.column_totals))

    @property
    def is_one_to_one(self) -> bool:
        """Whether the partitions are the same but for the names of their clusters."""
        return len(self.counts) == len(self.row_totals) == len(self.column_totals)


def ranks(values: NDArray[Any]) -> Longs:
    """Each value's place among the distinct values."""
    if values.dtype.kind == "i" and values.size and 0 <= values.min() <= values.max() < values.size:
        return np.asarray((np.bincount(values) > 0).cumsum()[values] - 1)
    return np.unique(values, return_inverse=True)[1]
