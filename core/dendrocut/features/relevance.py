"""Which columns can tell groups of rows apart.

Groups make columns vary together, or give one column several peaks. A column that does neither is
idle: it only adds noise, and if it has few values, a split along it looks like perfect structure.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from dendrocut.features.columns import GAP
from dendrocut.runtime.arrays import Flags, Floats, Indexes

_SIGNIFICANCE = 0.01
_MOST_BINS, _ROWS_PER_CELL = 5, 8
_SHARED_INFORMATION = 0.9


class Dependence(NamedTuple):
    is_dependent: Flags
    """Whether each column varies with some other, or a little with many, beyond chance."""
    is_same: Flags
    """For each two columns, whether either all but determines the other."""


def binned(values: Floats) -> Indexes:
    """Equally full bins, so few that a table of two such columns has no thin cells."""
    is_gap = np.isnan(values)
    count = int(np.clip(np.sqrt(len(values) / _ROWS_PER_CELL), 2, _MOST_BINS))
    edges = np.unique(np.quantile(values[~is_gap], np.arange(1, count) / count, method="lower"))
    # Where most values tie at the top, the others need a bin below them.
    edges = np.minimum(edges, np.nextafter(np.nanmax(values), -np.inf))
    return np.where(is_gap, GAP, np.searchsorted(edges, values)).astype(np.int32)


def dependence(columns: list[Indexes]) -> Dependence:
    """By a G-test of each two columns of levels, on the rows that have both."""
    flags = np.hstack([levels[:, None] == np.arange(levels.max() + 1) for levels in columns])
    column_of = np.repeat(np.arange(len(columns)), [levels.max() + 1 for levels in columns])
    members = np.eye(len(columns))[column_of]
    joint = (flags.T.astype(np.float32) @ flags).astype(np.float64)
    margins = joint @ members
    rows = members.T @ margins
    own = xlogy(rows, rows) - members.T @ xlogy(margins, margins)
    shared = members.T @ xlogy(joint, joint) @ members + own + own.T - xlogy(rows, rows)
    free = np.maximum(members.T @ (margins > 0) - 1, 0)
    is_pair = ~np.eye(len(columns), dtype=np.bool_) & (free * free.T > 0)
    statistic, freedom = np.maximum(2 * shared, 0) * is_pair, free * free.T * is_pair
    with_one = np.where(is_pair, chdtrc(freedom, statistic), 1).min(axis=1) * (len(columns) - 1)
    with_all = np.where(is_pair.any(axis=1), chdtrc(freedom.sum(axis=1), statistic.sum(axis=1)), 1)
    is_same = is_pair & (shared > _SHARED_INFORMATION * np.maximum(own, own.T))
    return Dependence(np.minimum(with_one, with_all) < _SIGNIFICANCE / 2, is_same)
