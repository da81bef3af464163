"""BRIDGE (Dash, Liu and Xu 2001), as we read it: DBSCAN in the parts that k-means makes.

A part borrows the rows that lie within eps of its side of a bisector, so each of its own rows sees
all its neighbours there. The clusters are therefore DBSCAN's, whatever the parts. Each part costs
one spanning tree, and lending takes O(n d) for each.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.density.fixed_radius import attach_borders
from dendrocut.algorithms.partitional import k_means
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.components import components
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.progress import progress_part

# Any parts give the same clusters, so rough ones will do.
_STEPS = 5
_ROUNDING = 1e-9


class Bridged(NamedTuple):
    groups: Indexes
    cores: Floats
    """Each row's core distance, where that is within eps. Otherwise some greater distance."""


def bridge(points: Floats, eps: float, min_samples: int, partitions: int, seed: int) -> Bridged:
    n = len(points)
    cores, neighbours = np.zeros(n), np.empty((n, min_samples - 1), np.int32)
    distances = np.empty(neighbours.shape)
    links, doubtful = np.empty((0, 2), np.int32), []
    for part, (rows, is_own) in enumerate(_parts(points, eps, min_samples, partitions, seed)):
        with progress_part(part, partitions):
            space = norm_space(points[rows], EUCLIDEAN)
            tree = minimum_spanning_tree(space, min_samples=min_samples)
        links = np.vstack((links, rows[tree.ends[tree.weights <= eps]]))
        if len(links) > 2 * n:  # At a large eps, each part repeats the others' links.
            links = _stars(components(n, links))
        if tree.cores is None or tree.neighbours is None or tree.neighbour_distances is None:
            continue
        own, listed = rows[is_own], np.where(tree.neighbours < 0, -1, rows[tree.neighbours])
        cores[own], neighbours[own] = tree.cores[is_own], listed[is_own]
        distances[own] = tree.neighbour_distances[is_own]
        # A borrowed row may be core only at home. Its list here then holds all within eps.
        is_near = (tree.neighbour_distances <= eps) & is_own[tree.neighbours]
        borrowed, slots = np.nonzero(is_near & (~is_own & (tree.cores > eps))[:, None])
        doubtful.append(np.column_stack((rows[borrowed], listed[borrowed, slots])))
    groups = components(n, links, *(pairs[(cores[pairs] <= eps).all(axis=1)] for pairs in doubtful))
    attach_borders(cores, neighbours, distances, float(eps), groups)
    return Bridged(groups, cores)


def _parts(
    points: Floats, eps: float, fewest: int, count: int, seed: int
) -> Iterator[tuple[Indexes, Flags]]:
    """The rows of each part, and which of them are its own."""
    scale = working_scale(points)
    local = points * scale - np.median(points * scale, axis=0)
    # Moving the origin rounds by a share of the rows' extent.
    extent = float(np.abs(local).max())
    reach = min(eps * scale * (1 + _ROUNDING), 1e3 * extent) + 1e-15 * extent
    centres = k_means(local, count, n_init=1, max_iter=_STEPS, seed=seed).centres
    homes, home_squares = np.zeros(len(points), np.int32), np.full(len(points), np.inf)
    for part, centre in enumerate(centres):
        raise_if_stopped()
        squares = _squares(local, centre)
        homes[squares < home_squares] = part
        np.minimum(home_squares, squares, out=home_squares)

    for part, centre in enumerate(centres):
        squares, margins = _squares(local, centre), 2 * reach * np.sqrt(_squares(centres, centre))
        is_near = squares * (1 - _ROUNDING) - home_squares <= margins[homes]
        if np.count_nonzero(is_near) < fewest:  # A tree needs that many, and more do no harm.
            is_near[np.argpartition(squares, fewest - 1)[:fewest]] = True
        rows = np.flatnonzero(is_near).astype(np.int32)
        yield rows, homes[rows] == part


def _stars(groups: Indexes) -> Indexes:
    """A link from each row to the first of its group."""
    firsts = np.unique(groups, return_index=True)[1]
    return np.column_stack((np.arange(len(groups)), firsts[groups])).astype(np.int32)


def _squares(points: Floats, centre: Floats) -> Floats:
    differences = points - centre
    squares: Floats = np.einsum("ij,ij->i", differences, differences)
    return squares
