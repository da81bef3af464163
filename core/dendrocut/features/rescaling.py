"""Bringing the columns of a table to a common scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from dendrocut.data import Data, GappedPoints, Points
from dendrocut.data.errors import Caveat, Fix, quote
from dendrocut.data.points import ColumnFactors
from dendrocut.runtime.arrays import Floats, Longs

Scale = Literal["none", "zscore", "range"]

_Points = TypeVar("_Points", Points, GappedPoints)

_MOST_COLUMNS_NAMED = 10
_SAMPLED_ROWS = 2000
_TRIMMED_SHARE = 0.01
# How many times as wide as the narrow columns the widest may be in one unit, by the number of
# columns. Coordinates can be long and thin, and among many columns some are bound to stand out.
_WIDEST_IN_ONE_UNIT = ((3, 10.0), (100, 5.0), (math.inf, 20.0))
_LEAST_DROWNING_SHARE = 0.5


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


def fit_scaling(points: Points | GappedPoints, scale: Scale) -> Scaling:
    """`zscore` divides by the population deviation and `range` by max - min. Both centre."""
    width = points.d
    if scale == "none":
        return Scaling(scale, np.ones(width), np.zeros(width), np.ones(width))
    counts: Any = points.n
    if isinstance(points, GappedPoints):
        counts, points = np.maximum(1, (~np.isnan(points.values)).sum(axis=0)), points.filled()
    low, high = points.extremes()
    unit = np.ldexp(0.5, np.frexp(np.maximum(-low, high))[1])

    def blocks() -> Iterator[Floats]:
        # NumPy sums a lone column by halves, which blocks cannot follow.
        return (block / unit for block in (points.blocks() if width > 1 else [points.values]))

    mean = _column_sums(blocks()) / points.n
    if scale == "range":
        spread = high / unit - low / unit
    else:
        # The rounding error of the mean must not count as spread.
        error = _column_sums(block - mean for block in blocks()) / points.n
        spread = np.sqrt(_column_squares(block - mean - error for block in blocks()) / counts)
    spread = np.where(low == high, 0.0, spread)
    return Scaling(scale, unit, mean, spread, _is_unscaled_and_narrow(points))


def _is_unscaled_and_narrow(points: Points | GappedPoints) -> bool:
    return isinstance(points, Points) and points.is_narrow and not points.column_factors


def _column_sums(blocks: Iterator[Floats]) -> Floats:
    """Row after row, as NumPy sums a whole table, so the size of the blocks leaves no trace."""
    sums: Floats = next(blocks).sum(axis=0)
    for block in blocks:
        sums = np.vstack((sums, block)).sum(axis=0)
    return sums


def _column_squares(blocks: Iterator[Floats]) -> Floats:
    """`_column_sums` of the squares."""
    first = next(blocks)
    sums: Floats = np.einsum("ij,ij->j", first, first)
    for block in blocks:
        left, right = np.vstack((sums, block)), np.vstack((np.ones_like(sums), block))
        sums = np.einsum("ij,ij->j", left, right)
    return sums


def units_differ(points: Points) -> bool:
    """Whether the columns seem to be in different units: some span far more than many others.

    Pixels and embeddings span alike. Principal components do not, but show themselves by being
    centred and uncorrelated. A sample of the rows decides, and no outlier can.
    """
    sample = _varying_sample(points)[0]
    if sample.shape[1] < 2:
        return False
    limit = next(ratio for most, ratio in _WIDEST_IN_ONE_UNIT if sample.shape[1] <= most)
    spans = np.ptp(sample, axis=0)
    if _spread_of(spans) <= limit:
        return False
    ordered, trimmed = np.sort(sample, axis=0), max(1, round(_TRIMMED_SHARE * (len(sample) - 1)))
    cores = ordered[-1 - trimmed] - ordered[trimmed]
    return _spread_of(np.where(cores > 0, cores, spans)) > limit and not _are_components(sample)


def drowning_warnings(points: Points, column_names: Sequence[str] | None) -> list[Caveat]:
    """For unscaled points: whether one column, by its unit alone, outweighs all the others."""
    sample, columns = _varying_sample(points)
    variances = sample.var(axis=0)
    if not variances.max(initial=0) > _LEAST_DROWNING_SHARE * variances.sum():
        return []
    column = int(columns[variances.argmax()])
    message = (
        f"Column {quote(column_names[column]) if column_names else column} holds "
        f"{math.floor(100 * variances.max() / variances.sum())}% of the variance, so it all but "
        "decides the clusters. If the columns are in different units, set `scale` to zscore."
    )
    fix = Fix("Standardise the columns", job={"scale": "zscore"})
    return [Caveat("unscaled_columns", message, [fix])] if units_differ(points) else []


def _varying_sample(points: Points) -> tuple[Floats, Longs]:
    """Some rows, shrunk to within ±1, in the columns in which they differ; and those columns."""
    if points.n > _SAMPLED_ROWS:
        points = points.take(np.random.default_rng(0).integers(points.n, size=_SAMPLED_ROWS))
    values = points.values
    low, high = values.min(axis=0), values.max(axis=0)
    columns = np.flatnonzero(low < high)
    exponent = math.frexp(np.maximum(-low, high)[columns].max(initial=0))[1]
    return np.ldexp(values[:, columns], -exponent), columns


def _spread_of(spans: Floats) -> float:
    """The widest over the lower quartile."""
    with np.errstate(all="ignore"):
        return float(spans.max() / np.quantile(spans, 0.25, method="lower"))


def _are_components(sample: Floats) -> bool:
    """Judged by the first few columns, up to the error of a sample."""
    leading, slack = sample[:, :10], 5 / math.sqrt(max(len(sample), _SAMPLED_ROWS))
    deviations = leading.std(axis=0)
    if not deviations.all() or deviations.argmax() > 0:
        return False
    moments = np.column_stack((leading / deviations, np.ones(len(leading))))
    products = np.einsum("ij,ik->jk", moments, moments) / len(moments)
    return bool(np.abs(np.triu(products, 1)).max() < slack)
