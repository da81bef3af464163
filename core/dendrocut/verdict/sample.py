"""Some rows of the data, as a table that the tests can take."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from dendrocut.distances import Space
from dendrocut.features.columns import fit_category
from dendrocut.features.rescaling import unit_box
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.neighbors.repeats import repeats_among
from dendrocut.runtime.arrays import Flags, Floats, Indexes

_MOST_DIMENSIONS, _SLIGHT_VARIANCE = 20, 1e-4
_FARTHEST_SCORE = 3.0
_ITERATIONS = 3
_MOST_TABLE_COLUMNS, _COMMON_SHARE = 200, 0.05
# With fewer distinct rows than this, even the rarest may be common without being repeated.
_SMALLEST_LATTICE = 100


class Sample(NamedTuple):
    values: Floats
    """In random order. NaN is a gap."""
    is_category: Flags

    def head(self, rows: int) -> "Sample":
        return Sample(self.values[:rows], self.is_category)

    def take_columns(self, columns: Flags | Indexes | list[int]) -> "Sample":
        return Sample(self.values[:, columns], self.is_category[columns])

    def varying(self) -> "Sample":
        return self.take_columns(np.fmin.reduce(self.values) < np.fmax.reduce(self.values))

    def with_common_levels(self) -> "Sample":
        """The rare values of each category count as one."""
        values = self.values.copy()
        for place in np.flatnonzero(self.is_category).tolist():
            column = values[:, place]
            category = fit_category(place, column[~np.isnan(column)])
            column[:] = np.where(
                np.isnan(column), np.nan, category.apply(column) if category else 0
            )
        return Sample(values, self.is_category)

    def copy_of(self) -> Indexes:
        return first_copies(np.nan_to_num(self.values, nan=np.inf))

    def without_repeats(self, random: np.random.Generator) -> "Sample":
        """Copies that flags and rounding make are observations. Those of a join are not."""
        copy_of = self.copy_of()
        firsts, copies = np.unique(copy_of, return_counts=True)
        if len(firsts) == len(copy_of):
            return self
        shares = (np.unique(each, return_counts=True)[1] / len(each) for each in self.values.T)
        # Columns may well agree, so only the finest two say how likely a copy is by chance.
        if len(firsts) * math.prod(sorted(float(each @ each) for each in shares)[:2]) < 0.5:
            return Sample(self.values[firsts], self.is_category)
        is_large = len(firsts) > _SMALLEST_LATTICE
        repeats = (repeats_among(copy_of) or 1) if is_large else np.gcd.reduce(copies)
        kept = (copies / repeats + random.random(len(copies))).astype(np.int64)
        return Sample(self.values[random.permutation(firsts.repeat(kept))], self.is_category)

    def standardised(self) -> Floats:
        """With wild values pulled in, and 0 for a gap."""
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        units = np.maximum(np.abs(low), np.abs(high))
        values, is_gap = self.values / units, np.isnan(self.values)
        values[is_gap] = 0
        values -= values.sum(axis=0) / (len(values) - is_gap.sum(axis=0))
        values[is_gap] = 0
        values /= np.maximum(values.std(axis=0), np.finfo(float).tiny)
        np.clip(values, -_FARTHEST_SCORE, _FARTHEST_SCORE, out=values)
        return np.asarray(values - values.mean(axis=0))


def leading_scores(centred: Floats, most: int, random: np.random.Generator) -> Floats:
    """The rows on about the first principal components, by subspace iteration."""
    basis = np.eye(centred.shape[1]) if centred.shape[1] <= 2 * most else None
    if basis is None:
        basis = random.normal(size=(centred.shape[1], 2 * most))
        for _ in range(_ITERATIONS):
            basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
    return principal_scores(centred @ basis, most)


def principal_scores(centred: Floats, most: int) -> Floats:
    """The rows on the first principal components, of those along which they vary."""
    is_tall = len(centred) >= centred.shape[1]
    variances, axes = np.linalg.eigh(centred.T @ centred if is_tall else centred @ centred.T)
    kept = np.flatnonzero(variances > 1e-9 * variances[-1])[::-1][:most]
    axes = axes[:, kept]
    return np.asarray(centred @ axes if is_tall else axes * np.sqrt(variances[kept]))


def points_of(coordinates: Floats, random: np.random.Generator) -> Floats:
    """On their first principal axes.

    The common values of a flag or a scale are each spread over their step, or clusters that differ
    in one of those alone would seem to lie far apart.
    """
    points = unit_box(coordinates).apply(coordinates)
    is_table = points.shape[1] <= _MOST_TABLE_COLUMNS
    if is_table and not are_point_masses(len(np.unique(first_copies(points))), len(points)):
        for column in points.T:
            values, counts = np.unique(column, return_counts=True)
            steps = np.diff(values[counts > max(1, _COMMON_SHARE * len(column))])
            column += random.random(len(column)) * (steps.min() if len(steps) else 0)
    return leading_scores(points - points.mean(axis=0), _MOST_DIMENSIONS, random)


def scaled_classically(space: Space, rows: Indexes) -> Floats:
    """The same from distances alone (Torgerson 1952). Copies get the very same coordinates."""
    plain = space.without_units()
    later = [plain.distances(int(row), rows[place:]) for place, row in enumerate(rows, 1)]
    distances = squareform(np.concatenate(later))
    farthest = distances[np.isfinite(distances)].max() or 1
    squares = np.square(np.minimum(distances / farthest, 1))
    squares -= squares.mean(axis=0)
    variances, axes = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    kept = np.flatnonzero(variances > _SLIGHT_VARIANCE * variances[-1])[::-1][:_MOST_DIMENSIONS]
    firsts = (distances == 0).argmax(axis=1)
    return np.asarray(axes[firsts][:, kept] * np.sqrt(variances[kept]))
