"""Bringing the columns of a table to a common scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import Caveat
from dendrocut.runtime.arrays import Floats

Scale = Literal["none", "zscore", "range"]

_MOST_COLUMNS_NAMED = 10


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

    def apply(self, points: Points) -> Points:
        if self.scale == "none":
            return points
        values = points.values / self.unit
        values -= self.mean
        values /= np.where(self.spread > 0, self.spread, np.inf)
        return Points.of(values)

    def warnings(self, column_names: Sequence[str] | None = None) -> list[Caveat]:
        constant = np.flatnonzero(self.spread == 0).tolist()
        if not constant:
            return []
        shown = constant[:_MOST_COLUMNS_NAMED]
        names = ", ".join(repr(column_names[i]) if column_names else str(i) for i in shown)
        more = f" and {len(constant) - len(shown)} more" if len(constant) > len(shown) else ""
        message = f"Constant columns cannot be scaled and were set to 0: {names}{more}."
        return [Caveat("constant_column", message)]


def fit_scaling(points: Points, scale: Scale) -> Scaling:
    """`zscore` divides by the population deviation and `range` by max - min. Both centre."""
    width = points.values.shape[1]
    if scale == "none":
        return Scaling(scale, np.ones(width), np.zeros(width), np.ones(width))
    low, high = points.values.min(axis=0), points.values.max(axis=0)
    unit = np.ldexp(0.5, np.frexp(np.maximum(-low, high))[1])
    values = points.values / unit
    mean = values.mean(axis=0)
    values -= mean
    if scale == "range":
        spread = high / unit - low / unit
    else:
        # The rounding error of the mean is left in `values`, and must not count as spread.
        values -= values.mean(axis=0)
        spread = np.sqrt(np.einsum("ij,ij->j", values, values) / points.n)
    return Scaling(scale, unit, mean, np.where(low == high, 0.0, spread))
