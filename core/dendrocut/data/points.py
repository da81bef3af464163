"""Tables of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from dendrocut.data.base import Kind, require_finite, require_rows
from dendrocut.data.cells import Cells, are_finite, as_cells, cell_type, row_blocks, widened
from dendrocut.data.errors import Caveat, InputError
from dendrocut.runtime.arrays import Floats, Indexes, Longs


class ColumnFactors(NamedTuple):
    """x becomes (x / unit - mean) / divisor, in each column."""

    unit: Floats
    mean: Floats
    divisor: Floats

    def apply(self, cells: Cells, out: Floats | None = None) -> Floats:
        values: Floats = np.divide(cells, self.unit, out=out, dtype=np.float64, order="C")
        values -= self.mean
        values /= self.divisor
        values += 0.0  # As in `widened`.
        return values

    def undo(self, values: Floats) -> Floats:
        return (values * self.divisor + self.mean) * self.unit

    def undo_lengths(self, lengths: Floats) -> Floats:
        """For factors that all columns share. A length may overflow to infinity."""
        with np.errstate(over="ignore"):
            return lengths * self.divisor * self.unit


@dataclass(frozen=True, eq=False, init=False)
class Points(Kind):
    """n rows of d finite numbers. Narrow ones are kept as they came, and widened when read."""

    kind = "points"
    cells: Cells
    column_factors: ColumnFactors | None = None
    """The scaling of narrow cells, which is also done when they are read."""

    def __init__(self, values: Cells, column_factors: ColumnFactors | None = None) -> None:
        vars(self).update(cells=values, column_factors=column_factors)

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        array = as_cells(values, "points")
        if array.ndim > 0:
            require_rows(len(array))
        if array.ndim != 2:
            raise InputError(
                f"Points are a table of rows and columns, but this array's shape is {array.shape}. "
                "Give a single column as [[1], [2], ...]."
            )
        if array.shape[1] == 0:
            raise InputError("The rows are empty. Give at least one number in each.", row=0)
        if not are_finite(array):
            require_finite(array)
        return cls(array)

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"values": self.values if self.column_factors else self.cells}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In the pickles of earlier releases, the cells are called `values`."""
        vars(self).update({"cells": state["values"]} if "values" in state else state)

    @property
    def n(self) -> int:
        return len(self.cells)

    @property
    def d(self) -> int:
        return int(self.cells.shape[1])

    @property
    def item_size(self) -> int:
        return self.cells.itemsize

    @property
    def is_narrow(self) -> bool:
        return bool(self.cells.dtype != np.float64)

    @property
    def values(self) -> Floats:
        """All rows. Of narrow points, each use makes a whole float64 copy."""
        return self.rows(slice(None)) if self.is_narrow else self.cells

    def rows(self, rows: slice | Indexes | Longs) -> Floats:
        """Their values, which must not be changed."""
        cells = self.cells[rows]
        if self.column_factors:
            return self.column_factors.apply(cells)
        return widened(cells) if self.is_narrow else cells

    def columns(self, columns: slice) -> Floats:
        """Their values in all rows, which must not be changed."""
        cells = self.cells[:, columns]
        if factors := self.column_factors:
            return ColumnFactors(*(each[columns] for each in factors)).apply(cells)
        return widened(cells) if self.is_narrow else cells

    def blocks(self) -> Iterator[Floats]:
        """All rows, a few at a time."""
        return map(self.rows, row_blocks(self.n, self.d))

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each column."""
        low, high = np.full(self.d, np.inf), np.full(self.d, -np.inf)
        for block in self.blocks():
            np.minimum(low, block.min(axis=0), out=low)
            np.maximum(high, block.max(axis=0), out=high)
        return low, high

    def warnings(self) -> list[Caveat]:
        if not self.n == self.d > 1 or self.cells.diagonal().any():
            return []
        values = self.values
        if values.min() < 0 or not values.any() or not np.allclose(values, values.T):
            return []
        message = (
            "The table is square, symmetric and zero on its diagonal, like a distance matrix, "
            "but its rows are clustered as points. Give it as `distances` if that is what it holds."
        )
        return [Caveat("looks_like_distances", message)]

    def narrowed(self, given: DTypeLike) -> Self:
        """In the type in which values of that one are kept, if it holds them all exactly."""
        with np.errstate(over="ignore", invalid="ignore"):
            cells = self.values.astype(cell_type(given), copy=False)
        is_exact = all(
            np.array_equal(cells[rows], self.rows(rows)) for rows in row_blocks(self.n, self.d)
        )
        return type(self)(cells) if is_exact else self

    def take(self, rows: Longs) -> Self:
        return type(self)(self.cells[rows], self.column_factors)

    def joined(self, other: Self) -> Self:
        if self.cells.dtype == other.cells.dtype and self.column_factors is other.column_factors:
            return type(self)(np.vstack((self.cells, other.cells)), self.column_factors)
        return type(self)(np.vstack((self.values, other.values)))
