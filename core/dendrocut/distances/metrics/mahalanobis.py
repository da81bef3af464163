"""The Mahalanobis distance, which is Euclidean after whitening.

The covariance is never formed, since that would square its condition number. Its triangular
factor comes from modified Gram-Schmidt, in kernels whose sums do not depend on threads or BLAS.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import Space
from dendrocut.features.rescaling import Scaling, fit_scaling
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task

_LANES = 16
# A column that earlier ones explain up to this share of its deviation is taken as dependent.
_SMALLEST_RESIDUAL = 1e-7


@dataclass(frozen=True, eq=False)
class Whitening:
    """`factor` is upper triangular, and factorᵀ factor is the scaled columns' covariance."""

    scaling: Scaling
    factor: Floats

    def apply(self, points: Points) -> Floats:
        values = self.scaling.apply(points).values
        map_ranges(partial(_solve, self.factor, values), points.n, rows_per_task(self.factor.size))
        return values


def mahalanobis_space(points: Points, whitening: Whitening) -> Space:
    return norm_space(whitening.apply(points), EUCLIDEAN)


def fit_whitening(points: Points) -> Whitening:
    """Under the sample covariance, which divides by n - 1, as in SciPy."""
    n, d = points.n, points.d
    if n <= d:
        raise InputError(
            f"The covariance of {n} rows in {d} columns is singular: the mahalanobis metric "
            "needs more rows than columns. Drop columns or use another metric."
        )
    scaling = fit_scaling(points, "zscore")
    columns = np.ascontiguousarray(scaling.apply(points).values.T)
    columns -= columns.mean(axis=1, keepdims=True)
    factor = np.zeros((d, d))
    for column, residual in enumerate(columns):
        length = math.sqrt(np.square(residual).sum())
        if length <= _SMALLEST_RESIDUAL * math.sqrt(n):
            fault = "a linear combination of earlier ones" if scaling.spread[column] else "constant"
            raise InputError(
                f"Column {column} is {fault}, so the covariance is singular and there is no "
                "mahalanobis distance. Drop the column or use another metric.",
                column=column,
            )
        factor[column, column] = length
        residual[:] /= length
        later = slice(column + 1, d)
        remove = partial(_remove_direction, residual, columns[later], factor[column, later])
        map_ranges(remove, d - column - 1, rows_per_task(n))
    return Whitening(scaling, factor / math.sqrt(n - 1))


@kernel
def _remove_direction(unit: Floats, vectors: Floats, shares: Floats, start: int, stop: int) -> None:
    """One Gram-Schmidt step: take each vector's part along `unit` out, and note it in `shares`."""
    vectorised = len(unit) - len(unit) % _LANES
    for index in range(start, stop):
        vector = vectors[index]
        sums = simd.filled(0.0, _LANES)
        for slot in range(0, vectorised, _LANES):
            sums += simd.load(unit, slot, _LANES) * simd.load(vector, slot, _LANES)
        share = simd.total(sums)
        for slot in range(vectorised, len(unit)):
            share += unit[slot] * vector[slot]
        shares[index] = share
        for slot in range(len(unit)):
            vector[slot] -= share * unit[slot]


@kernel
def _solve(factor: Floats, values: Floats, start: int, stop: int) -> None:
    """Replace each row x by the z for which z factor = x."""
    for row in range(start, stop):
        for column in range(len(factor)):
            solved = values[row, column] / factor[column, column]
            values[row, column] = solved
            later, shares = values[row, column + 1 :], factor[column, column + 1 :]
            for slot in range(len(later)):
                later[slot] -= solved * shares[slot]
