"""The weighted Minkowski criterion of de Amorim, Makarenkov and Mirkin (2016).

A row y is at the sum over features v of w[v] ** beta * |y[v] - c[v]| ** p from a cluster with
centre c and feature weights w. Data is held by column, so that vectors run along the rows.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.data.points import ColumnFactors
from dendrocut.features.rescaling import binary_box
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.powers import power

LARGEST_EXPONENT = 20
LANES = 16
_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)
_TOLERANCE = 1e-12
_MOST_NEWTON_STEPS = 100


class Exponents(NamedTuple):
    p: float = 2.0
    beta: float | None = None
    """None leaves the features unweighted."""


class Columns(NamedTuple):
    """d x n values from 0 to 1, with room after each column for a vector to overrun."""

    values: Floats
    n: int

    def take(self, rows: Indexes | Longs) -> "Columns":
        padded = np.append(rows, [0] * LANES).astype(np.intp, copy=False)
        return Columns(self.values.take(padded, axis=1), len(rows))


class Prototypes(NamedTuple):
    """A row of each for each cluster."""

    centres: Floats
    weights: Floats


def to_columns(points: Floats) -> tuple[Columns, ColumnFactors]:
    frame = binary_box(points)
    values = np.zeros((points.shape[1], len(points) + LANES))
    frame.apply(points, out=values[:, : len(points)].T)
    return Columns(values, len(points)), frame


def even_weights(clusters: int, width: int) -> Floats:
    return np.full((clusters, width), 1 / width)


def _weights_from(dispersions: Floats, beta: float | None) -> Floats:
    """Inversely to dispersion ** (1 / (beta - 1)), and summing to 1 in each cluster.

    The cluster's mean dispersion is added to each feature's, or one that is 0 would take all.
    """
    if beta is None:
        return even_weights(*dispersions.shape)
    weights = np.empty_like(dispersions)
    _weigh(dispersions, beta, weights)
    return weights


def fit_prototypes(
    columns: Columns, members: Indexes, bounds: Longs, exponents: Exponents
) -> Prototypes:
    """Of the clusters `members[bounds[c] : bounds[c + 1]]`, none of them empty."""
    centres, dispersions = np.empty((2, len(bounds) - 1, len(columns.values)))
    longest = int((bounds[1:] - bounds[:-1]).max())

    def task(first: int, last: int) -> None:
        values = np.zeros(longest + LANES)
        _fit(
            columns.values, members, bounds, exponents.p, values, centres, dispersions, first, last
        )

    cost = 1 if exponents.p == 2 else 10
    map_ranges(task, centres.size, rows_per_task(cost * len(members) // len(centres)))
    return Prototypes(centres, _weights_from(dispersions, exponents.beta))


def fit_groups(columns: Columns, labels: Indexes, exponents: Exponents) -> Prototypes:
    """Of the clusters 0, 1 and so on, none of them empty."""
    # On 16-bit keys NumPy's stable sort is a radix sort.
    keys = labels.astype(np.uint16) if labels.max() < 2**16 else labels
    members = np.argsort(keys, kind="stable").astype(np.int32)
    return fit_prototypes(columns, members, np.append(0, np.cumsum(np.bincount(labels))), exponents)


@kernel
def _weigh(dispersions: Floats, beta: float, weights: Floats) -> None:
    """Write the weights that `_weights_from` defines, for beta above 1.

    Each is first taken relative to its cluster's largest, so that no power overflows.
    """
    for cluster in range(len(weights)):
        own, mean, total = dispersions[cluster], 0.0, 0.0
        for dispersion in own:
            mean += dispersion / len(own)
        least = mean
        for dispersion in own:
            least = min(least, dispersion)
        for feature in range(len(own)):
            ratio = (least + mean) / (own[feature] + mean) if mean > 0 else 1.0
            weights[cluster, feature] = ratio ** (1 / (beta - 1))
            total += weights[cluster, feature]
        for feature in range(len(own)):
            weights[cluster, feature] /= total


@inline
def _sums(values: Floats, count: int, centre: float, p: float) -> tuple[float, float, float]:
    """The dispersion about a centre, its slope / p, and its curvature / (p (p - 1))."""
    dispersion = slope = curvature = simd.filled(0.0, LANES)
    for start in range(0, count, LANES):
        is_present = simd.load(_LANE_NUMBERS, 0, LANES) < count - start
        offsets = simd.where(is_present, centre - simd.load(values, start, LANES), 0.0)
        lengths = simd.absolute(offsets)
        terms = lengths if p == 2 else power(lengths, p - 1)
        dispersion += terms * lengths
        slope += simd.where(offsets < 0.0, 0.0 - terms, terms)
        if p != 2:
            curvature += simd.where(lengths != 0.0, terms / lengths, 0.0)
    return simd.total(dispersion), simd.total(slope), simd.total(curvature)


@inline
def _centre(values: Floats, count: int, p: float) -> tuple[float, float]:
    """The value about which the dispersion is least, and that dispersion."""
    low, high, total = values[0], values[0], 0.0
    for slot in range(count):
        value = values[slot]
        low, high, total = (
            value if value < low else low,
            value if value > high else high,
            total + value,
        )
    if low == high:
        return low, 0.0
    centre, tolerance = total / count, _TOLERANCE * (high - low)
    previous_step = high - low
    for _ in range(_MOST_NEWTON_STEPS):
        dispersion, slope, curvature = _sums(values, count, centre, p)
        low, high = (low, centre) if slope > 0 else (centre, high)
        if p == 2 or count == 2 or slope == 0 or high - low <= 4 * tolerance:
            break
        # Beside a data point the curvature is huge, so a short step proves nothing. Stepping a
        # little past Newton's root closes the bracket if that is the root.
        step = abs(slope) / ((p - 1) * curvature) + tolerance
        if not (step < high - low and step < max(previous_step / 2, 2 * tolerance)):
            step = (high - low) / 2
        following = centre - step if slope > 0 else centre + step
        if following == centre:
            break
        centre, previous_step = following, step
    return centre, dispersion


@inline
def _gather(column: Floats, rows: Indexes, values: Floats) -> None:
    for slot in range(len(rows)):
        values[slot] = column[np.uint32(rows[slot])]


@kernel
def _fit(
    columns: Floats,
    members: Indexes,
    bounds: Longs,
    p: float,
    values: Floats,
    centres: Floats,
    dispersions: Floats,
    first: int,
    last: int,
) -> None:
    """The Minkowski centre and the dispersion of some (feature, cluster) pairs, for p above 1.

    `values` is scratch for the largest cluster and a vector more. Each Newton step is a pass over
    it.
    """
    for task in range(first, last):
        feature, cluster = divmod(task, len(centres))
        rows = members[bounds[cluster] : bounds[cluster + 1]]
        _gather(columns[feature], rows, values)
        centres[cluster, feature], dispersions[cluster, feature] = _centre(values, len(rows), p)
