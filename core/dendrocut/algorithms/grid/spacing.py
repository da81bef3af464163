"""How far apart the rows lie, and so how large a grid's cells should be."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from dendrocut.algorithms.grid.cells import is_line
from dendrocut.data import Points
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances import make_space
from dendrocut.neighbors.duplicates import first_copies, nodes_of
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.neighbors.repeats import repeats_among
from dendrocut.runtime.arrays import Floats, Indexes

# The sides that are tried, as multiples of the rows' spacing. The finer ones serve a given k.
_SIDES = 4 * 2 ** (-np.arange(9) / 2)
_SIDES_WITHOUT_K = 5
_SAMPLE_PER_ROOT = 30
_SPACING_RANK = 10
# The largest side is then still finite.
_WIDEST_SPACING = 1e306
# A line needs fuller cells, unless copies fill them. Then they need only span the rounding.
_LINE_WIDENING, _LEAST_LINE_WIDENING = 4, 0.4
_MOST_HEAPS, _ROWS_PER_HEAP = 900, 6
# The share by which the steps of a lattice may differ, as those in 32-bit floats do.
_ROUNDING = 1e-4


def sample_size(n: int) -> int:
    """Of the rows whose spacing sets the sides. More rows make a cell fuller, yet smaller."""
    return min(n, round(_SAMPLE_PER_ROOT * math.sqrt(n)))


class Spacing(NamedTuple):
    """What a grid must know of the rows."""

    distance: float
    """The median distance to the tenth nearest, in a sample of the distinct rows. 1 for one row."""
    step: float | None
    """That of the coarse lattice on which the rows lie, if they do."""
    repeats: int
    """The number of copies that count as one row, where chance is judged."""

    @classmethod
    def of(cls, points: Floats, distinct: Indexes, copy_of: Indexes, seed: int) -> Self:
        rows = np.random.default_rng(seed).permutation(distinct)[: sample_size(len(distinct))]
        graph = neighbour_graph(make_space(Points.of(points[rows])), _SPACING_RANK + 1)
        distance = float(np.median(graph.distances[:, -1])) if graph.distances.size else 1.0
        if distance > _WIDEST_SPACING:
            raise InputError(OVERFLOW)
        step = None
        if len(distinct) <= min(_MOST_HEAPS, len(points) / _ROWS_PER_HEAP):
            step = lattice_step(points[distinct], copy_of, distance)
        return cls(distance, step, 1 if step else repeats_among(copy_of) or 1)


def point_mass_side(points: Floats, distinct: Indexes) -> float | None:
    """If the rows are a few point masses, a side that leaves empty cells between any two."""
    if len(distinct) == 1 or not are_point_masses(len(distinct), len(points)):
        return None
    quarters = points[distinct] / 4
    apart = np.abs(quarters[:, None] - quarters).max(axis=2)
    return float(apart[np.triu_indices(len(apart), 1)].min())


def lattice_step(heaps: Floats, heap_of: Indexes, spacing: float) -> float | None:
    """If rounding has heaped the rows on a coarse lattice, the widest of its columns' steps.

    `heaps` are the distinct rows, whose spacing then says nothing of how full a cell is. Unlike
    rows that were merely repeated, they have even steps, and fill half of the places beside a row.
    """
    intervals = [
        np.diff(np.unique(column / 2)) for column in heaps.T if column.min() < column.max()
    ]
    if not intervals:
        return None
    widest = max(intervals, key=lambda each: float(np.median(each)))
    step = 2 * float(np.median(widest))
    if not 0 < step < spacing or np.isclose(widest, step / 2, _ROUNDING, 0).mean() < 0.5:
        return None
    with np.errstate(over="ignore"):
        places = (heaps - heaps[0]) / step
    beside = np.count_nonzero(cdist(places, places) < 1 + _ROUNDING, axis=1) - 1
    return step if beside[heap_of].mean() >= len(intervals) else None


def sides_to_try(points: Floats, k: int | None, seed: int) -> tuple[Floats, int]:
    """From coarse to fine, around the spacing of the rows. Also gives `Spacing.repeats`."""
    distinct, copy_of = nodes_of(first_copies(points))
    if side := point_mass_side(points, distinct):
        return np.array([side]), 1
    (distance, step, repeats), finest = Spacing.of(points, distinct, copy_of, seed), [1, 2]
    if is_line(points):
        share = repeats * len(distinct) / len(points)
        distance, finest = distance * max(_LEAST_LINE_WIDENING, _LINE_WIDENING * share), [2]
    sides = distance * _SIDES[: None if k else _SIDES_WITHOUT_K]
    if step and not k:
        # Just short of whole steps, so that no row falls on the wrong side of a cell's edge.
        sides = np.union1d(finest, np.ceil(sides / step))[::-1] * step * (1 - _ROUNDING)
    return sides, repeats
