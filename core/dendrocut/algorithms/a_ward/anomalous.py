"""Intelligent k-means: anomalous patterns, found one by one, seed k-means and set its k.

With weighted features this is imwk-means (de Amorim, Makarenkov and Mirkin 2016, section 3.2).

A pattern grows from the row farthest from the data's centre, which stays fixed. Its rows are then
set aside, so every row is in just one. An iteration takes O(n d) for a pattern, O(n k d) for
k-means.
"""

import numpy as np

from dendrocut.algorithms.a_ward.assignment import assign, farthest_row
from dendrocut.algorithms.a_ward.minkowski import (
    Columns,
    Exponents,
    Prototypes,
    even_weights,
    fit_groups,
    fit_prototypes,
)
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.progress import report_progress

MOST_ITERATIONS = 100


def intelligent_means(columns: Columns, exponents: Exponents, theta: int = 1) -> Indexes:
    """Each row's cluster. Only a pattern of at least `theta` rows seeds one."""
    prototypes = _patterns(columns, exponents, theta)
    labels = np.full(columns.n, -1, np.int32)
    for iteration in range(MOST_ITERATIONS):
        report_progress(iteration, MOST_ITERATIONS)
        nearest = assign(columns, prototypes, exponents)
        if np.array_equal(nearest, labels):
            break
        is_used = np.bincount(nearest) > 0
        labels = nearest if is_used.all() else (np.cumsum(is_used, dtype=np.int32) - 1)[nearest]
        prototypes = fit_groups(columns, labels, exponents)
    return labels


def _patterns(columns: Columns, exponents: Exponents, theta: int) -> Prototypes:
    origin = fit_groups(columns, np.zeros(columns.n, np.int32), exponents).centres[0]
    centres, weights = [], []
    left, largest = columns, 0
    while left.n:
        report_progress(columns.n - left.n, columns.n)
        is_member, rivals = _farthest_pattern(left, origin, exponents)
        size = np.count_nonzero(is_member)
        largest = max(largest, int(size))
        if size >= theta:
            centres.append(rivals.centres[1])
            weights.append(rivals.weights[1])
        left = left.take(np.flatnonzero(~is_member))
    if not centres:
        raise InputError(
            f"theta is {theta}, but the largest anomalous pattern has {largest} rows. Lower theta."
        )
    return Prototypes(np.array(centres), np.array(weights))


def _farthest_pattern(
    columns: Columns, origin: Floats, exponents: Exponents
) -> tuple[Flags, Prototypes]:
    """2-means from the farthest row, against the origin: fixed, unweighted and winning ties."""
    centres = np.array([origin, columns.values[:, farthest_row(columns, origin, exponents.p)]])
    rivals = Prototypes(centres, even_weights(2, len(origin)))
    # Rows that all lie at the origin are never strictly nearer, and so make one pattern.
    is_member = np.ones(columns.n, np.bool_)
    for iteration in range(MOST_ITERATIONS):
        is_nearer = assign(columns, rivals, exponents) == 1
        if not is_nearer.any() or (iteration and np.array_equal(is_nearer, is_member)):
            break
        is_member = is_nearer
        rows = np.flatnonzero(is_member).astype(np.int32)
        pattern = fit_prototypes(columns, rows, np.array([0, len(rows)]), exponents)
        rivals.centres[1:], rivals.weights[1:] = pattern
    return is_member, rivals
