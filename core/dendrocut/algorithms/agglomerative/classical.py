"""The classical linkages, with SciPy's definitions and heights, and flexible linkage.

Ward, centroid and median linkage of Euclidean points go to `geometric`, in O(n) memory, and so do
average and weighted linkage of directions. Average and complete linkage of many rows under a norm
go to `member_search`, whose matrix is bounded. All else takes a whole matrix, in O(n^2) memory: by
`matrix_rounds` if the linkage is reducible, by `heap` if not.
"""

import math

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import clusters_of_matrix
from dendrocut.algorithms.agglomerative.geometric import geometric_merges
from dendrocut.algorithms.agglomerative.heap import merge_by_heap
from dendrocut.algorithms.agglomerative.matrix_rounds import merge_in_rounds
from dendrocut.algorithms.agglomerative.member_search import MOST_MATRIX_ROWS, member_merges
from dendrocut.algorithms.agglomerative.rules import (
    AVERAGE,
    COMPLETE,
    FLEXIBLE,
    GEOMETRIC,
    MEANS,
    REDUCIBLE,
    RULES,
    WARD,
    Linkage,
)
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances.matrix import Triangle, distance_matrix
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import LINEAR, SQUARE, Space, Units
from dendrocut.features.rescaling import power_of_two
from dendrocut.neighbors.exact.bisection import bisection_order
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import execution
from dendrocut.tree.hierarchy import HeightKind, Hierarchy, Merges, by_height

_COSINE = Units(SQUARE, 0.5)
_WIDEST_WEIGHT_RATIO = 1e30
_ROWS_LEFT_UNORDERED = 64
# A flexible distance is at most the largest between rows, times the product of the two sizes.
_MOST_GROWTH = 2.0**64


def classical_linkage(space: Space, method: Linkage, weights: Floats | None = None) -> Hierarchy:
    """A row of integer weight w acts as w copies of it, but stays one leaf.

    Ward, centroid and median need no matrix on Euclidean points. On any other space they take
    the distances to be Euclidean.
    """
    rule = RULES[method]
    # Only Ward's heights depend on the unit of the weights.
    unit = 1.0 if weights is None else float(weights.min())
    if weights is not None and weights.max() > _WIDEST_WEIGHT_RATIO * unit:
        raise InputError(
            f"The weights span a factor above {_WIDEST_WEIGHT_RATIO:g}. Drop the lightest rows.",
            row=int(weights.argmin()),
        )
    sizes = np.ones(space.n) if weights is None else weights / unit
    with execution(), np.errstate(over="ignore"):
        if _needs_no_matrix(space, rule):
            pairs, heights = geometric_merges(space.coordinates(), sizes, rule)
            heights *= space.units.factor
        elif space.norm is not None and space.n > MOST_MATRIX_ROWS and _is_above_means(space, rule):
            points = space.coordinates()
            pairs, values = member_merges(points, sizes, rule, space.norm, MOST_MATRIX_ROWS)
            heights = space.to_units(values)
        else:
            pairs, heights = _matrix_merges(space, sizes, rule)
        heights *= math.sqrt(unit) if rule == WARD else 1.0
    return _hierarchy(pairs, heights, "cost" if rule == WARD else "distance")


def flexible_linkage(space: Space, beta: float) -> Hierarchy:
    """Lance and Williams's (1967), for `beta` in [-1, 1). Heights never fall.

    Unless `beta` is 0, distances depend on the order of the merges. So neither rounds nor a chain
    will do, even where the linkage is reducible.
    """
    with execution(), np.errstate(over="ignore"):
        return _hierarchy(*_matrix_merges(space, np.ones(space.n), FLEXIBLE, float(beta)), "cost")


def _hierarchy(pairs: Indexes, heights: Floats, kind: HeightKind) -> Hierarchy:
    if not np.isfinite(heights).all():
        raise InputError(OVERFLOW)
    return Hierarchy.from_merges(pairs, heights, kind)


def _needs_no_matrix(space: Space, rule: int) -> bool:
    if space.norm != EUCLIDEAN:
        return False
    if rule in MEANS:
        return space.units == _COSINE
    return rule in GEOMETRIC and space.units.curve == LINEAR


def _is_above_means(space: Space, rule: int) -> bool:
    """Whether the linkage under the bare norm has the same merges. A maximum takes any curve."""
    return rule == COMPLETE or (rule == AVERAGE and space.units.curve == LINEAR)


def _matrix_merges(space: Space, sizes: Floats, rule: int, beta: float = 0.0) -> Merges:
    if space.norm is None:
        return _merges_as_ordered(space, sizes, rule, beta)
    # With near rows near each other, a merge reads little of a column of the matrix.
    points = space.coordinates()
    rows = bisection_order(points, working_scale(points), _ROWS_LEFT_UNORDERED)
    ordered = norm_space(points[rows], space.norm, space.units)
    pairs, heights = _merges_as_ordered(ordered, sizes[rows], rule, beta)
    return Merges(rows[pairs], heights)


def _merges_as_ordered(space: Space, sizes: Floats, rule: int, beta: float) -> Merges:
    matrix = distance_matrix(space)
    largest = float(matrix.values.max(initial=0))
    if largest == np.inf:
        raise InputError(OVERFLOW)
    scale = 1.0
    if rule in GEOMETRIC:
        scale = power_of_two(largest, 400)
        _square(matrix, scale, sizes if rule == WARD else np.ones(space.n))
    elif rule == FLEXIBLE and largest * _MOST_GROWTH == np.inf:
        scale = 1 / _MOST_GROWTH
        np.multiply(matrix.values, scale, out=matrix.values)
    if rule in REDUCIBLE:
        pairs, values = by_height(merge_in_rounds(matrix, sizes, rule))
    else:
        pairs, values = merge_by_heap(clusters_of_matrix(matrix, sizes, rule, beta))
    return Merges(pairs, (np.sqrt(values) if rule in GEOMETRIC else values) / scale)


@kernel
def _square(matrix: Triangle, scale: float, sizes: Floats) -> None:
    """Turn each distance into the square of Ward's height for rows of these sizes."""
    for row in range(len(sizes)):
        for other in range(row + 1, len(sizes)):
            factor = 2 * sizes[row] * sizes[other] / (sizes[row] + sizes[other])
            index = matrix.origins[row] + other
            matrix.values[index] = (matrix.values[index] * scale) ** 2 * factor
