"""Every way in which columns are shifted and rescaled. None overflows on finite values.

A user's `scale` gives each column a factor of its own, and so changes the clusters: that is
`fit_scaling`. An algorithm only wants numbers of a handy size, and takes a *frame*: an origin, and
one factor for all columns, which keeps the rows' shape. Both are fitted once, and come down to
`ColumnFactors`, which can be applied to new rows and undone.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from dendrocut.data import Data, GappedPoints, Mixed, Points
from dendrocut.data.cells import Cells, row_blocks, widened
from dendrocut.data.errors import Caveat
from dendrocut.data.points import ColumnFactors
from dendrocut.runtime.arrays import Floats, Longs

Scale = Literal["none", "zscore", "range"]

_Points = TypeVar("_Points", Points, GappedPoints)

_MOST_COLUMNS_NAMED = 10
# Factors up to this power of two are finite, with room to spare.
_HIGHEST_EXPONENT = 1000
# In a column's own `unit`, a smaller deviation is the rounding error of its mean.
_LEAST_SPARSE_SPREAD = 1e-12


@dataclass(frozen=True, eq=False)
class Scaling:
    """x becomes (x / unit - mean) / spread, in each column.

    `unit` is a power of two near the column's largest magnitude. Dividing by it is exact, and
    keeps sums and squares from overflowing. A constant column has a spread of 0 and becomes 0.
    """

    scale: Scale
    unit: Floats
    mean: Floats
    spread: Floats
    is_of_narrow: bool = False
    """If so, no narrow value can overflow under it, and narrow points need no scaled copy."""

    @cached_property
    def _factors(self) -> ColumnFactors:
        return ColumnFactors(self.unit, self.mean, np.where(self.spread > 0, self.spread, np.inf))

    def apply(self, points: _Points) -> _Points:
        if self.scale == "none":
            return points
        if self.is_of_narrow and isinstance(points, Points) and _is_unscaled_and_narrow(points):
            return Points(points.cells, self._factors)  # type: ignore[return-value]
        return points.of(self._factors.apply(points.values))

    def apply_to(self, data: Data) -> Data:
        """Data other than dense points stays as it is."""
        if isinstance(data, GappedPoints):
            return self.apply(data)
        return self.apply(data) if isinstance(data, Points) else data

    def warnings(self, column_names: Sequence[str] | None = None) -> list[Caveat]:
        constant = np.flatnonzero(self.spread == 0).tolist()
        if not constant:
            return []
        shown = constant[:_MOST_COLUMNS_NAMED]
        names = ", ".join(repr(column_names[i]) if column_names else str(i) for i in shown)
        more = f" and {len(constant) - len(shown)} more" if len(constant) > len(shown) else ""
        message = f"Constant columns cannot be scaled and were set to 0: {names}{more}."
        return [Caveat("constant_column", message)]


def fit_scaling(points: Points | GappedPoints | Mixed, scale: Scale) -> Scaling:
    """`zscore` divides by the population deviation and `range` by max - min. Both centre.

    Gaps are passed over, and the table is read in blocks, so that a narrow one is never copied.
    """
    if scale == "none":
        return Scaling(scale, np.ones(points.d), np.zeros(points.d), np.ones(points.d))
    counts: Any = points.n
    if isinstance(points, Points):
        (low, high), read = points.extremes(), points.rows
    else:
        (low, high), read = _extremes(points.values), lambda rows: points.values[rows]
        counts = np.maximum(1, points.n - np.isnan(points.values).sum(axis=0))
    unit = column_units(np.maximum(-low, high))

    def offsets(*origins: Floats) -> Iterator[Floats]:
        for rows in row_blocks(points.n, points.d):
            block = read(rows) / unit
            for origin in origins:
                block -= origin
            yield block if isinstance(points, Points) else np.nan_to_num(block, copy=False)

    mean = sum(block.sum(axis=0) for block in offsets()) / counts
    if scale == "range":
        spread = high / unit - low / unit
    else:
        # The rounding error of the mean must not count as spread.
        error = sum(block.sum(axis=0) for block in offsets(mean)) / counts
        squares = sum(np.einsum("ij,ij->j", block, block) for block in offsets(mean, error))
        spread = np.sqrt(squares / counts)
    spread = np.where(low < high, spread, 0.0)
    return Scaling(scale, unit, mean, spread, _is_unscaled_and_narrow(points))


def fit_sparse_zscores(entries: Floats, columns: Longs, n: int, d: int) -> Scaling:
    """Of an n x d table that is 0 but for these entries, each in its one of `columns`."""
    largest = np.zeros(d)
    np.maximum.at(largest, columns, np.abs(entries))
    unit = column_units(largest)
    entries = entries / unit[columns]
    mean = np.bincount(columns, entries, d) / n
    zeros = n - np.bincount(columns, minlength=d)
    squares = np.bincount(columns, (entries - mean[columns]) ** 2, d) + zeros * mean**2
    spread = np.sqrt(squares / n)
    return Scaling("zscore", unit, mean, np.where(spread > _LEAST_SPARSE_SPREAD, spread, 0.0))


def unit_ranges(cells: Cells) -> ColumnFactors:
    """Takes each column from 0 to 1, and a constant one to 0. One with only gaps stays so."""
    low, high = _extremes(cells)
    half_ranges = high / 2 - low / 2
    return halving(low / 2, np.where(half_ranges > 0, half_ranges, np.inf))


def unit_box(points: Floats) -> ColumnFactors:
    """The frame in which each column starts at 0, and the widest ends at 1."""
    low, high = _extremes(points)
    return halving(low / 2, np.array([(high / 2 - low / 2).max() or 1.0]))


def unit_variance(points: Floats) -> ColumnFactors:
    """The frame in which the columns have means of 0, and a mean variance of 1."""
    box = unit_box(points)
    offsets = box.apply(points)
    mean = offsets.mean(axis=0)
    offsets -= mean
    deviation = np.sqrt(np.einsum("ij,ij->", offsets, offsets) / offsets.size)
    return halving(box.mean + box.divisor * mean, box.divisor * (deviation or 1.0))


def binary_box(points: Floats) -> ColumnFactors:
    """Like `unit_box`, but by a power of two, which keeps ties. No column reaches beyond 1."""
    low, high = _extremes(points)
    factor = min(
        power_of_two((high / 2 - low / 2).max(), -1),
        power_of_two(max(-low.min(), high.max()), _HIGHEST_EXPONENT),
    )
    # The whole factor's inverse may overflow, so a part of it is left to the divisor.
    unit = np.array([0.25 / factor])
    return ColumnFactors(unit, low / unit, np.array([4.0]))


def exact_frame(points: Floats, exponent: int) -> ColumnFactors:
    """A frame that rounds nothing, and takes the points to within ±2 ** `exponent`."""
    low, high = _extremes(points)
    # Floats within a factor of two of each other subtract exactly.
    origin = np.where((low >= high / 2) | (high <= low / 2), low, 0.0)
    largest = max((high - origin).max(), (origin - low).max())
    return ColumnFactors(np.ones(1), origin, np.array([1 / power_of_two(largest, exponent)]))


def halving(half_origin: Floats, half_unit: Floats) -> ColumnFactors:
    """x becomes (x / 2 - half_origin) / half_unit. No difference of two halves overflows."""
    return ColumnFactors(np.array([2.0]), half_origin, half_unit)


def power_of_two(largest: float, exponent: int = 0) -> float:
    """The factor that takes `largest` to just below 2 ** `exponent`, without rounding anything."""
    return math.ldexp(1, min(exponent - math.frexp(largest)[1], _HIGHEST_EXPONENT))


def _extremes(cells: Cells) -> tuple[Floats, Floats]:
    return widened(np.fmin.reduce(cells)), widened(np.fmax.reduce(cells))


def column_units(largest: Floats) -> Floats:
    """Powers of two, so that dividing is exact and no difference overflows."""
    units: Floats = np.ldexp(0.5, np.frexp(np.nan_to_num(largest))[1])
    return units


def _is_unscaled_and_narrow(points: Data) -> bool:
    return isinstance(points, Points) and points.is_narrow and not points.column_factors
