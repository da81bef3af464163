"""Kohonen's self-organising map, trained in batches.

An epoch finds each row's nearest unit in O(n d units), and sums each unit's rows. The Gaussian
neighbourhood is a product of one down the map and one across it, so two small matrix products
then spread those sums over the map. A map's centres are held by row, column and data column.
"""

import numpy as np

from dendrocut.algorithms.maps.atlas import Atlas, Charted, Grid
from dendrocut.algorithms.maps.plane import principal_axes
from dendrocut.algorithms.partitional import nearest_centres
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.progress import report_progress

LAST_WIDTH = 0.3
# A smaller sum of neighbourhood weights is near underflow, and has too few digits to divide by.
_LEAST_WEIGHT = 1e-280


def self_organising_map(points: Floats, grid: Grid, epochs: int) -> Charted:
    centres = spread_on_plane(points, grid)
    widths = np.geomspace(max(grid.rows, grid.columns) / 2, LAST_WIDTH, epochs)
    for epoch, width in enumerate(widths, 1):
        train_epoch(points, centres, width)
        report_progress(epoch, epochs)
    flat, atlas = centres.reshape(grid.size, -1), Atlas([grid])
    units = nearest_centres(points, flat).labels.astype(np.int32)
    return Charted(atlas, units, atlas.boxes[units, :2], {"centres": flat})


def spread_on_plane(points: Floats, grid: Grid) -> Floats:
    """Over one deviation each way on two principal axes, the first along the longer side."""
    first, second = principal_axes(points)[:2]
    down, across = (first, second) if grid.rows > grid.columns else (second, first)
    rows, columns = (np.linspace(-1, 1, side) * (side > 1) for side in (grid.rows, grid.columns))
    centres: Floats = points.mean(axis=0) + rows[:, None, None] * down + columns[:, None] * across
    return centres


def train_epoch(points: Floats, centres: Floats, width: float) -> None:
    """Move each centre to the mean of all rows, weighted by how near their units are on the map."""
    rows, columns, d = centres.shape
    sums = np.zeros((rows * columns, d + 1))
    _sum_by_unit(points, nearest_centres(points, centres.reshape(-1, d)).labels, sums)
    spread_down = _neighbourhood(rows, width) @ sums.reshape(rows, -1)
    spread = _neighbourhood(columns, width) @ spread_down.reshape(rows, columns, -1)
    weights = spread[..., d:]
    np.divide(spread[..., :d], weights, out=centres, where=weights > _LEAST_WEIGHT)


def nearest_units(points: Floats, atlas: Atlas, centres: Floats, is_open: Flags) -> Indexes:
    """From the top map down, the nearest of the open units in each."""

    def choose(index: int, rows: Floats) -> Longs:
        own = atlas.units_of(index)
        return nearest_open(rows, centres[own], is_open[own])

    return atlas.descend(points, choose)


def nearest_open(points: Floats, centres: Floats, is_open: Flags) -> Longs:
    return np.flatnonzero(is_open)[nearest_centres(points, centres[is_open]).labels]


def _neighbourhood(side: int, width: float) -> Floats:
    steps = np.arange(side) / width
    weights: Floats = np.exp(-((steps[:, None] - steps) ** 2) / 2)
    return weights


@kernel
def _sum_by_unit(points: Floats, units: Longs, sums: Floats) -> None:
    """Add each row to its unit's sums, and count it in their last column, in O(d)."""
    d = points.shape[1]
    for row in range(len(points)):
        point, total = points[row], sums[units[row]]
        for column in range(d):
            total[column] += point[column]
        total[d] += 1
