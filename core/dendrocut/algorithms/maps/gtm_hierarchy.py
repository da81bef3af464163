"""Sheets within sheets, after Tiňo and Nabney, with Ward's groups in the place of a person's picks.

Each sheet is one map of the atlas. The units of an innermost one are its nodes, and those of any
other are its children. Training shares a row among children by its posteriors, but the row is
shown in one: the likeliest at each level.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms import agglomerative
from dendrocut.algorithms.maps.atlas import TOP, Atlas, Charted, Grid
from dendrocut.algorithms.maps.gtm import Design, Sheet, flat_sheet, gaussians_of, trained
from dendrocut.algorithms.maps.posteriors import moments_of
from dendrocut.algorithms.maps.som import nearest_open
from dendrocut.algorithms.partitional import nearest_centres
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.progress import progress_part
from dendrocut.tree import cut

_FEWEST_ROWS_PER_CHILD = 8
# A row with less weight in a sheet is left out of its training, so that a level costs about n rows.
_LEAST_WEIGHT = 1e-5


class _Branch(NamedTuple):
    sheet: Sheet
    parent: int
    depth: int
    rows: Longs
    weights: Floats
    is_shown: Flags
    """For each of `rows`, whether this is the sheet that it is shown in."""


def topographic_maps(points: Floats, design: Design, max_depth: int, children: int) -> Charted:
    n, moments = len(points), moments_of(points)
    # Progress counts a row once for each sheet that is trained on it.
    done, total = n, n * (1 + children * (max_depth - 1))
    with progress_part(0, total, n):
        top = trained(moments, np.ones(n), [flat_sheet(points, design)], design)[0][0]
    due = deque([_Branch(top, TOP, 1, np.arange(n), np.ones(n), np.ones(n, np.bool_))])
    units, offsets, count = np.empty(n, np.int32), np.empty((n, 2)), 0
    grids: list[Grid] = []
    sheets: list[Sheet] = []
    while due:
        branch = due.popleft()
        shown = branch.rows[branch.is_shown]
        nodes = nearest_centres(points[shown], branch.sheet.centres).labels
        is_split = branch.depth < max_depth and len(shown) >= _FEWEST_ROWS_PER_CHILD * children
        if is_split and np.ptp(nodes):
            starts = _starts(points[shown], nodes, design, children)
            work = children * len(shown)
            with progress_part(done, total, work):
                branches = _children(moments, branch, starts, design, count)
            due, done = due + deque(branches), done + work
            columns = math.ceil(math.sqrt(len(branches)))
            grid = Grid(math.ceil(len(branches) / columns), columns, branch.parent)
        else:
            grid = Grid(design.grid, design.grid, branch.parent)
            means = gaussians_of([branch.sheet]).expected(moments[shown], grid.positions())
            units[shown], offsets[shown] = count + nodes, means - grid.positions()[nodes]
        grids.append(grid)
        sheets.append(branch.sheet)
        count += grid.size
    atlas = Atlas(grids)
    places = atlas.boxes[units, :2] + offsets * atlas.boxes[units, 2:]
    model = dict(zip(Sheet._fields, map(np.array, zip(*sheets, strict=True)), strict=True))
    return Charted(atlas, units, places, model)


def likeliest_units(points: Floats, atlas: Atlas, sheets: list[Sheet], is_open: Flags) -> Indexes:
    """The likeliest child at each level, and then the likeliest of the open nodes."""
    sheet_in = {grid.parent: sheet for grid, sheet in zip(atlas.grids, sheets, strict=True)}

    def choose(index: int, rows: Floats) -> Longs:
        own = atlas.units_of(index)
        if inner := [sheet_in[unit] for unit in range(own.start, own.stop) if unit in sheet_in]:
            return np.asarray(_posteriors(moments_of(rows), inner).argmax(axis=1))
        return nearest_open(rows, sheets[index].centres, is_open[own])

    return atlas.descend(points, choose)


def _starts(points: Floats, nodes: Longs, design: Design, children: int) -> list[Sheet]:
    tree = agglomerative.ward_top(points, nodes.astype(np.int32))
    groups = rows_by_label(cut(tree, min(children, tree.leaves)).labels).values()
    return [flat_sheet(points[rows], design, len(rows) / len(points)) for rows in groups]


def _children(
    moments: Floats, branch: _Branch, starts: list[Sheet], design: Design, first_unit: int
) -> list[_Branch]:
    """Those in which some row is shown."""
    own = moments[branch.rows]
    sheets = trained(own, branch.weights, starts, design)[0]
    posteriors = _posteriors(own, sheets)
    likeliest = posteriors.argmax(axis=1)
    found = []
    for unit, child in enumerate(np.unique(likeliest[branch.is_shown]), first_unit):
        weights = branch.weights * posteriors[:, child]
        is_shown = branch.is_shown & (likeliest == child)
        kept = is_shown | (weights >= _LEAST_WEIGHT)
        rows = branch.rows[kept], weights[kept], is_shown[kept]
        found.append(_Branch(sheets[child], unit, branch.depth + 1, *rows))
    return found


def _posteriors(moments: Floats, sheets: list[Sheet]) -> Floats:
    memberships = np.eye(len(sheets)).repeat(len(sheets[0].centres), axis=0)
    return gaussians_of(sheets).expected(moments, memberships)
