"""Tables that are no plain matrix: those with gaps, and those with categories."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data.base import Kind, as_floats
from dendrocut.data.errors import InputError
from dendrocut.data.points import Points
from dendrocut.runtime.arrays import Flags, Floats, Longs

_CELLS_PER_BLOCK = 2**22


@dataclass(frozen=True, eq=False)
class _Table(Kind):
    """NaN is a gap. `of` makes sure that every two rows share a column in which neither has one."""

    values: Floats

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def d(self) -> int:
        return int(self.values.shape[1])

    def columns(self, columns: slice) -> Floats:
        return self.values[:, columns]


@dataclass(frozen=True, eq=False)
class GappedPoints(_Table):
    """Points, each pair of which is measured in the columns that both have."""

    kind = "points"
    has_gaps = True

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        return cls(_checked(values))

    def filled(self) -> Points:
        """With each gap at its column's mean, which leaves the means and ranges as they are."""
        is_gap = np.isnan(self.values)
        counts = np.maximum(1, self.n - is_gap.sum(axis=0))
        means = np.nansum(self.values / counts, axis=0)
        # Rounding must not take the mean of a constant column off its one value.
        means = np.fmax(np.fmin(means, np.fmax.reduce(self.values)), np.fmin.reduce(self.values))
        return Points(np.where(is_gap, means, self.values))

    def take(self, rows: Longs) -> Self:
        return type(self)(self.values[rows])

    def joined(self, other: Self | Points) -> Self:
        return self.of(np.vstack((self.values, other.values)))


@dataclass(frozen=True, eq=False)
class Mixed(_Table):
    """Numbers beside categories, which are given by codes that are only compared for equality."""

    kind = "mixed"
    is_category: Flags

    @classmethod
    def of(cls, values: ArrayLike, is_category: ArrayLike) -> Self:
        return cls(_checked(values), np.array(is_category, np.bool_))

    def take(self, rows: Longs) -> Self:
        return type(self)(self.values[rows], self.is_category)

    def joined(self, other: Self) -> Self:
        return self.of(np.vstack((self.values, other.values)), self.is_category)


def _checked(values: ArrayLike) -> Floats:
    table = as_floats(values, "values")
    is_gap = np.isnan(table)
    Points.of(np.where(is_gap, 0.0, table))
    if is_gap.any():
        _require_overlap(~is_gap)
    # Gaps must have equal bytes too, for hashing.
    return np.where(is_gap, np.nan, table)


def _require_overlap(is_present: Flags) -> None:
    """Two rows that each have over half of the columns are sure to share one."""
    if is_present.all(axis=0).any():
        return
    firsts = np.sort(np.unique(np.packbits(is_present, axis=1), axis=0, return_index=True)[1])
    patterns = is_present[firsts].astype(np.float32)
    thin = np.flatnonzero(2 * patterns.sum(axis=1) <= patterns.shape[1])
    step = 1 + _CELLS_PER_BLOCK // len(patterns)
    for start in range(0, len(thin), step):
        is_apart = patterns[thin[start : start + step]] @ patterns.T == 0
        if is_apart.any():
            one, other = divmod(int(is_apart.argmax()), len(patterns))
            row = int(firsts[thin[start + one]])
            fault = (
                f"Rows {row} and {firsts[other]} have no column filled in common"
                if is_present[row].any()
                else f"Row {row} has no value at all"
            )
            raise InputError(f"{fault}, so there is no distance. Fill or drop the gaps.", row=row)
