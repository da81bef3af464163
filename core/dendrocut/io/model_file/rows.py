"""The parts that hold rows, as the steps give them. Each settles `rows`, and has the `columns`."""

from typing import Annotated, ClassVar, Self

import numpy as np

from dendrocut import data
from dendrocut.data.points import ColumnFactors
from dendrocut.io.model_file.parts import (
    Array,
    Count,
    Part,
    Shape,
    Sizes,
    finite,
    flags,
    floats,
    indexes,
    longs,
    require,
    settle,
)

FORMS: dict[str, type[data.Data]] = {
    "points": data.Points,
    "gapped_points": data.GappedPoints,
    "sparse_points": data.SparsePoints,
    "mixed": data.Mixed,
    "strings": data.Strings,
    "point_sets": data.PointSets,
}
FORM_NAMES = {form: name for name, form in FORMS.items()}


class Factors(Part):
    stands_for = ColumnFactors
    unit: Annotated[Array, floats("columns|1")]
    mean: Annotated[Array, floats("columns")]
    divisor: Annotated[Array, floats("columns|1")]


class _Rows(Part, tag_field="kind"):
    family: ClassVar[str]
    """Only rows of one family can be measured against each other."""

    def verify(self, sizes: Sizes) -> None:
        require(sizes["rows"], "there are rows")
        require(self.family in sizes, f"the model takes {self.family}")

    def _settle_ragged(self, offsets: Array, sizes: Sizes, least: int = 0) -> None:
        is_whole = len(offsets) > 1 and (offsets[0], offsets[-1]) == (0, sizes["entries"])
        is_rising = (offsets[1:] >= offsets[:-1]).all() and (np.diff(offsets) >= least).all()
        require(is_whole and is_rising, "the offsets divide the entries")
        settle(sizes, "rows", len(offsets) - 1)


class Points(_Rows, tag="points"):
    stands_for, family = data.Points, "dense points"
    cells: Annotated[Array, Shape("float64 float32 float16 int8 uint8", "rows columns", True)]
    column_factors: Factors | None

    def verify(self, sizes: Sizes) -> None:
        super().verify(sizes)
        if self.column_factors:
            extremes = np.vstack((self.cells.min(axis=0), self.cells.max(axis=0)))
            scaled = self.column_factors.value().apply(extremes)
            require(np.isfinite(scaled).all(), "the scaled rows are finite")


class _Table(_Rows):
    values: Annotated[Array, floats("rows columns")]

    def verify(self, sizes: Sizes) -> None:
        require(not np.isinf(self.values).any(), "the values are finite or gaps")
        super().verify(sizes)


class GappedPoints(_Table, tag="gapped_points"):
    stands_for, family = data.GappedPoints, "dense points"


class Mixed(_Table, tag="mixed"):
    stands_for, family = data.Mixed, "mixed"
    is_category: Annotated[Array, flags("columns")]


class SparsePoints(_Rows, tag="sparse_points"):
    stands_for, family = data.SparsePoints, "sparse points"
    width: Count
    offsets: Annotated[Array, longs("bounds")]
    columns: Annotated[Array, indexes("entries", "columns")]
    values: Annotated[Array, finite("entries")]

    @classmethod
    def of(cls, value: data.SparsePoints) -> Self:
        return cls(value.d, value.offsets, value.columns, value.values)

    def value(self) -> data.SparsePoints:
        shape = np.array([len(self.offsets) - 1, self.width], np.int64)
        return data.SparsePoints(shape, self.offsets, self.columns, self.values)

    def declare(self, sizes: Sizes) -> None:
        settle(sizes, "columns", self.width)

    def verify(self, sizes: Sizes) -> None:
        self._settle_ragged(self.offsets, sizes)
        is_tidy = self.value().matrix().has_canonical_format and self.values.all()
        require(is_tidy, "each row lists its values in order")
        super().verify(sizes)


class Strings(_Rows, tag="strings"):
    stands_for, family = data.Strings, "strings"
    symbols: Annotated[Array, indexes("entries", "code points")]
    offsets: Annotated[Array, longs("bounds")]

    def declare(self, sizes: Sizes) -> None:
        settle(sizes, "code points", 0x110000)

    def verify(self, sizes: Sizes) -> None:
        self._settle_ragged(self.offsets, sizes)
        super().verify(sizes)


class PointSets(_Rows, tag="point_sets"):
    stands_for, family = data.PointSets, "point_sets"
    values: Annotated[Array, finite("entries columns")]
    offsets: Annotated[Array, longs("bounds")]

    def verify(self, sizes: Sizes) -> None:
        self._settle_ragged(self.offsets, sizes, least=1)
        super().verify(sizes)


Rows = Points | GappedPoints | Mixed | SparsePoints | Strings | PointSets
