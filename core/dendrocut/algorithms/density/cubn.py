"""CUBN (Wang and Wang 2003), as we read it: find the borders of clusters, link them, fill them in.

Erosion takes 2d searches for each row, each of which ends at its first find. The rest is spanning
trees and nearest rows, so all of it takes near O(n log n) at any radius.
"""

from functools import partial

import numpy as np

from dendrocut.algorithms.density.links import links_within
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.exact.box_tree import BoxTree
from dendrocut.neighbors.exact.point_index import PointIndex
from dendrocut.neighbors.exact.radius import DONE, RadiusSearch, next_leaf, square_to, start_walk
from dendrocut.neighbors.nearest import nearest_points
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.components import components
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.tree.partition import NOISE


class Erosion:
    def __init__(self, points: Floats, radius: float) -> None:
        self._radius, self._search = radius, RadiusSearch(points, radius)

    def is_border(self, places: Floats) -> Flags:
        """Whether a step of the radius along some axis ends with no row within half of it."""
        search, found = self._search, np.zeros(len(places), np.bool_)
        step = self._radius * search.scale
        search.in_batches(
            partial(_erode, search.tree, step, search.scaled(places), found), len(places)
        )
        return found


def cubn(
    points: Floats, radius: float, link_distance: float, min_cluster_size: int, *, join_holes: bool
) -> tuple[Indexes, Flags]:
    """Each row's group or `NOISE`, and whether it is a border row.

    The rim of a hole is a border of its own. With `join_holes`, borders are joined if their inner
    rows come within `link_distance` of each other, and those rows count towards a cluster's size.
    """
    n = len(points)
    is_border = Erosion(points, radius).is_border(points)
    links = [links_within(points, is_border, link_distance)]
    is_kept = is_border & (join_holes or _sizes(components(n, *links)) >= min_cluster_size)
    if not is_kept.any():
        return np.full(n, NOISE, np.int32), is_border
    rim, inner = (np.flatnonzero(flags).astype(np.int32) for flags in (is_kept, ~is_border))
    if len(inner):
        nearest = nearest_points(PointIndex(points[rim], EUCLIDEAN), points[inner])[0]
        links.append(np.column_stack((inner, rim[nearest])))
    if join_holes:
        links.append(links_within(points, ~is_border, link_distance))
    groups = components(n, *links)
    return np.where(_sizes(groups) >= min_cluster_size, groups, NOISE), is_border


def _sizes(groups: Indexes) -> Longs:
    return np.bincount(groups)[groups]


@inline
def _is_empty(tree: BoxTree, place: Floats, reach: float, stack: Indexes) -> bool:
    start_walk(stack)
    while True:
        leaf = next_leaf(tree, int64(EUCLIDEAN), place, reach, stack)
        if leaf == DONE:
            break
        for position in range(int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])):
            if square_to(tree.points, position, place) <= reach:
                return False
    return True


@kernel
def _erode(
    tree: BoxTree,
    step: float,
    places: Floats,
    is_border: Flags,
    stack: Indexes,
    start: int,
    stop: int,
) -> None:
    """Each place is moved to its probes in turn, and put back."""
    for row in range(start, stop):
        place = places[row]
        for probe in range(2 * len(place)):
            column, home = probe // 2, place[probe // 2]
            place[column] = home + step if probe % 2 else home - step
            # A row so far out that rounding swallows the step would otherwise find itself.
            is_border[row] = place[column] == home or _is_empty(tree, place, (step / 2) ** 2, stack)
            place[column] = home
            if is_border[row]:
                break
