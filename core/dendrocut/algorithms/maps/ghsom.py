"""The growing hierarchical self-organising map (Dittenbach, Merkl and Rauber).

A unit's error is the sum of its rows' distances to it. A map grows until its units' mean error is
a small share of its parent's. A unit whose error is still a large share of the whole data's then
gets a map of its own. Each level takes O(n d) for each unit, epoch and step of growth.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.maps.atlas import MOST_UNITS, TOP, Atlas, Charted, Grid
from dendrocut.algorithms.maps.som import LAST_WIDTH, spread_on_plane, train_epoch
from dendrocut.algorithms.partitional import nearest_centres
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.progress import report_progress

_FULL_MAP = 100
_FEWEST_EXPANDED = 8
_FIRST_WIDTH = 1.0


class Growth(NamedTuple):
    tau1: float
    tau2: float
    max_depth: int
    epochs: int
    grows: bool = True
    least_occupied: int = 0
    """The top map also grows until this many units hold rows, and is not full with fewer."""

    def largest_map(self) -> int:
        """In units. The last step of growth adds under half as many as there were."""
        return 3 * max(_FULL_MAP, self.least_occupied) // 2

    def most_units(self, n: int) -> int:
        return min(MOST_UNITS, 2 * (n + self.largest_map()))


class _Trained(NamedTuple):
    centres: Floats
    units: Longs
    errors: Floats


def growing_maps(points: Floats, growth: Growth) -> Charted:
    """Level by level, so that it is the deepest maps that the limit on units leaves out."""
    n, whole_error = len(points), np.linalg.norm(points - points.mean(axis=0), axis=1).sum()
    units = np.empty(n, np.int32)
    grids: list[Grid] = []
    centres: list[Floats] = []
    due, count, visited = deque([(TOP, np.arange(n), whole_error, 1)]), 0, 0
    while due and count + growth.largest_map() <= growth.most_units(n):
        parent, rows, parent_error, depth = due.popleft()
        least_occupied = growth.least_occupied if parent == TOP else 0
        found = _grown(points[rows], growth, growth.tau1 * parent_error, least_occupied)
        units[rows] = count + found.units
        for unit, places in rows_by_label(found.units).items() if depth < growth.max_depth else ():
            held = rows[places]
            is_coarse = found.errors[unit] >= growth.tau2 * whole_error
            if is_coarse and len(held) >= _FEWEST_EXPANDED and np.ptp(points[held], axis=0).any():
                due.append((count + unit, held, found.errors[unit], depth + 1))
        grids.append(Grid(found.centres.shape[0], found.centres.shape[1], parent))
        centres.append(found.centres.reshape(grids[-1].size, -1))
        count, visited = count + grids[-1].size, visited + len(rows)
        report_progress(visited, n * growth.max_depth)
    atlas = Atlas(grids)
    return Charted(atlas, units, atlas.boxes[units, :2], {"centres": np.vstack(centres)}, bool(due))


def _grown(points: Floats, growth: Growth, wanted_error: float, least_occupied: int) -> _Trained:
    found = _trained(points, spread_on_plane(points, Grid(2, 2)), growth.epochs)
    full = min(max(_FULL_MAP, least_occupied), len(points))
    while growth.grows and len(found.errors) < full and found.errors.any():
        occupied = np.count_nonzero(np.bincount(found.units))
        if found.errors.sum() / occupied < wanted_error and occupied >= least_occupied:
            break
        found = _trained(points, widened(found.centres, int(found.errors.argmax())), growth.epochs)
    return found


def _trained(points: Floats, centres: Floats, epochs: int) -> _Trained:
    for width in np.geomspace(_FIRST_WIDTH, LAST_WIDTH, epochs):
        train_epoch(points, centres, width)
    flat = centres.reshape(-1, points.shape[1])
    units, squares, _ = nearest_centres(points, flat)
    errors = np.bincount(units, np.sqrt(squares), len(flat)).astype(np.float64)
    return _Trained(centres, units, errors)


def widened(centres: Floats, unit: int) -> Floats:
    """With a row or column midway between the unit and the farthest of its four neighbours."""
    rows, columns = centres.shape[:2]
    row, column = divmod(unit, columns)
    beside = (row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)
    farthest = max(
        (unit for unit in beside if 0 <= unit[0] < rows and 0 <= unit[1] < columns),
        key=lambda unit: np.linalg.norm(centres[unit] - centres[row, column]),
    )
    axis = int(farthest[0] == row)
    at = max(farthest[axis], (row, column)[axis])
    midway = (centres.take(at - 1, axis) + centres.take(at, axis)) / 2
    return np.ascontiguousarray(np.insert(centres, at, midway, axis))
