"""Sets of points, of any sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data.base import Kind, as_floats, ragged_rows, require_rows
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats, Longs


@dataclass(frozen=True, eq=False)
class PointSets(Kind):
    """Row i is the points `values[offsets[i]:offsets[i + 1]]`."""

    kind = "point_sets"
    values: Floats
    offsets: Longs

    @classmethod
    def of(cls, sets: Sequence[ArrayLike]) -> Self:
        require_rows(len(sets))
        tables = [_as_table(points, row) for row, points in enumerate(sets)]
        width = tables[0].shape[1]
        for row, table in enumerate(tables):
            if table.shape[1] != width:
                raise InputError(
                    f"The points of row {row} have {table.shape[1]} coordinates, but those of "
                    f"row 0 have {width}. Give every point the same number.",
                    row=row,
                    column=min(table.shape[1], width),
                )
        return cls(np.concatenate(tables), np.cumsum([0, *map(len, tables)], dtype=np.int64))

    @property
    def n(self) -> int:
        return len(self.offsets) - 1

    @property
    def d(self) -> int:
        return int(self.values.shape[1])

    def take(self, rows: Longs) -> Self:
        slots, offsets = ragged_rows(self.offsets, rows)
        return type(self)(self.values[slots], offsets)

    def joined(self, other: Self) -> Self:
        offsets = np.append(self.offsets, other.offsets[1:] + len(self.values))
        return type(self)(np.vstack((self.values, other.values)), offsets)


def _as_table(points: ArrayLike, row: int) -> Floats:
    try:
        table = as_floats(points, f"points of row {row}")
    except InputError as error:
        raise InputError(str(error), row=row) from None
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            f"Row {row} must be a list of at least one point, each of at least one number, "
            "such as [[1, 2], [3, 4]].",
            row=row,
        )
    if not np.isfinite(table).all():
        point, column = np.argwhere(~np.isfinite(table))[0].tolist()
        raise InputError(
            f"Point {point} of row {row} is not finite in column {column}. "
            "Give a number or drop the point.",
            row=row,
            column=column,
        )
    return table
