"""Divisive Ward: bisecting k-means, always splitting where the squared error falls most.

After Mirkin (1996, chapter 7). Each cluster is bisected once, and waits in a heap with its fall.
2-means finds only a local optimum, and a later fall may exceed an earlier one. One iteration on all
the clusters of a level takes O(n d).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.splitting import Split, split_cheapest_first

_STARTS = 8
_SAMPLE = 2000
_MOST_ITERATIONS = 100


def divisive_ward(
    points: Floats, max_clusters: int = 256, weights: Floats | None = None, seed: int = 0
) -> Hierarchy:
    """A tree over `max_clusters` leaves, or n if less. A height is sqrt(2 * the fall in error)."""
    n = len(points)
    unit = 1.0 if weights is None else float(weights.max())
    masses = np.ones(n) if weights is None else weights / unit
    scale = working_scale(points)
    tree = split_cheapest_first(
        n, min(max_clusters, n), partial(_bisect, points, scale, masses, seed)
    )
    with np.errstate(over="ignore"):
        heights = np.sqrt(-2 * tree.heights) * math.sqrt(unit) / scale
    if not np.isfinite(heights).all():
        raise InputError(OVERFLOW)
    return replace(tree, heights=heights)


def _bisect(points: Floats, scale: float, masses: Floats, seed: int, rows: Indexes) -> Split:
    """2-means from the best of several k-means++ starts, which are tried on a sample.

    The cost is minus the fall in error.
    """
    random = np.random.default_rng([seed, rows[0], len(rows)])
    local, masses = points.take(rows, axis=0), masses[rows]
    local *= scale
    local -= local[0].copy()
    farthest = np.einsum("ij,ij->i", local, local).argmax()
    if not local[farthest].any():
        return -0.0, rows[:-1], rows[-1:]

    # With the first row and the farthest from it, the sample is sure to hold two distinct rows.
    drawn = np.append(random.permutation(len(rows))[:_SAMPLE], [0, farthest])
    sample, sample_masses = local[np.unique(drawn)], masses[np.unique(drawn)]
    tries = []
    for start in random.integers(len(sample), size=_STARTS):
        odds = np.cumsum(((sample - sample[start]) ** 2).sum(axis=1))
        centres = sample[[start, np.searchsorted(odds, random.uniform(0, odds[-1]), "right")]]
        tries.append((_two_means(sample, sample_masses, centres)[0], centres))
    fall, sides = _two_means(local, masses, max(tries, key=lambda tried: tried[0])[1])
    return -fall, rows[sides == sides[0]], rows[sides != sides[0]]


def _two_means(points: Floats, masses: Floats, centres: Floats) -> tuple[float, Flags]:
    sides = np.zeros(len(points), np.bool_)
    return _lloyd(points, masses, centres, sides, np.empty_like(centres)), sides


@kernel
def _lloyd(points: Floats, masses: Floats, centres: Floats, sides: Flags, sums: Floats) -> float:
    """Move the two centres until no row changes side, or for `_MOST_ITERATIONS`.

    Each must start nearest to some row. Returns the fall in squared error.
    """
    width = points.shape[1]
    first_mass = second_mass = 0.0
    for _ in range(_MOST_ITERATIONS):
        sums[:] = 0.0
        first_mass = second_mass = 0.0
        changed = False
        for row in range(len(points)):
            nearer_second = 0.0
            for column in range(width):
                first, second = centres[0, column], centres[1, column]
                value = points[row, column]
                nearer_second += ((value - first) + (value - second)) * (second - first)
            side = nearer_second > 0
            changed |= side != sides[row]
            sides[row] = side
            first_mass += masses[row] * (not side)
            second_mass += masses[row] * side
            for column in range(width):
                sums[int(side), column] += masses[row] * points[row, column]
        for column in range(width):
            centres[0, column] = sums[0, column] / first_mass
            centres[1, column] = sums[1, column] / second_mass
        if not changed:
            break
    square = 0.0
    for column in range(width):
        square += (centres[0, column] - centres[1, column]) ** 2
    return first_mass * second_mass / (first_mass + second_mass) * square
