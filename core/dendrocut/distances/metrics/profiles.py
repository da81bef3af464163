"""Metrics between profiles: rows of counts or shares, each scaled to sum to 1."""

import math

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN, MANHATTAN, norm_space
from dendrocut.distances.space import LINEAR, Space, Units
from dendrocut.features.rescaling import power_of_two
from dendrocut.runtime.arrays import Floats


def hellinger_space(points: Points) -> Space:
    return norm_space(np.sqrt(_profiles(points)), EUCLIDEAN, Units(LINEAR, math.sqrt(0.5)))


def total_variation_space(points: Points) -> Space:
    return norm_space(_profiles(points), MANHATTAN, Units(LINEAR, 0.5))


def chi_square_space(points: Points, factors: Floats) -> Space:
    return norm_space(_profiles(points) * factors, EUCLIDEAN)


def fit_chi_square(points: Points) -> Floats:
    """Each column's factor: 1 / √(its share of the table's total), or 0 if it is empty."""
    totals = (points.values * power_of_two(_largest_counts(points).max())).sum(axis=0)
    factors: Floats = np.zeros_like(totals)
    np.divide(math.sqrt(totals.sum()), np.sqrt(totals), out=factors, where=totals > 0)
    return factors


def _profiles(points: Points) -> Floats:
    # Dividing by a power of two is exact, and keeps the sums in range.
    profiles: Floats = np.ldexp(points.values, -np.frexp(_largest_counts(points))[1])
    profiles /= profiles.sum(axis=1, keepdims=True)
    return profiles


def _largest_counts(points: Points) -> Floats:
    """Each row's, as a column. Refuses rows that have no profile."""
    values = points.values
    if values.min() < 0:
        row, column = divmod(int(np.argmax(values < 0)), points.d)
        raise InputError(
            f"The value in row {row}, column {column} is negative, but this metric compares "
            "counts or shares. Use unscaled counts, or a metric such as euclidean or cosine.",
            row=row,
            column=column,
        )
    largest: Floats = values.max(axis=1, keepdims=True)
    if not largest.all():
        row = int(largest.argmin())
        raise InputError(
            f"Row {row} is all zeros, so it cannot be scaled to sum to 1. "
            "Drop the row or use another metric.",
            row=row,
        )
    return largest
