"""Ward, centroid and median linkage of points, in O(n) memory.

These linkages depend only on centres and sizes: the "stored data" approach of Anderberg (1973).
Identical rows merge first, and the rest by `ward_rounds` or by `heap`, which set the cost. Those
only choose the pairs: the heights are then measured anew from the rows.
"""

import math

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import clusters_of_centres
from dendrocut.algorithms.agglomerative.heap import merge_by_heap
from dendrocut.algorithms.agglomerative.rules import WARD, share_of_second
from dendrocut.algorithms.agglomerative.ward_rounds import ward_pairs
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.choice import choose_search, working_scale
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Merges, by_height

_SAMPLE = 101


def geometric_merges(points: Floats, sizes: Floats, rule: int) -> Merges:
    """The merges and their heights."""
    firsts = first_copies(points)
    is_first = firsts == np.arange(len(points))
    distinct, later = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    scale = working_scale(points)
    centres = _centred(points.take(distinct, axis=0) * scale)
    totals = np.bincount(firsts, sizes)[distinct].astype(np.float64)
    found = ward_pairs(centres, totals) if rule == WARD else _closest_first(centres, totals, rule)
    del centres

    pairs = np.vstack((np.column_stack((firsts[later], later)), distinct[found])).astype(np.int32)
    heights = np.empty(len(pairs))
    _measure_merges(points, scale, rule, pairs, sizes.copy(), np.zeros_like(points), heights)
    return by_height(Merges(pairs, heights)) if rule == WARD else Merges(pairs, heights)


def _centred(points: Floats) -> Floats:
    """Take a large common offset out of each column, where that is exact, as with timestamps."""
    sample = np.sort(points[:: 1 + len(points) // _SAMPLE], axis=0)
    middle = sample[len(sample) // 2]
    for column in np.flatnonzero(sample[-1] - sample[0] < np.abs(middle) / 2):
        values = points[:, column]
        if np.abs(values - middle[column]).max() <= abs(middle[column]) / 2:
            values -= middle[column]
    return points


def _closest_first(centres: Floats, sizes: Floats, rule: int) -> Indexes:
    clusters = clusters_of_centres(centres, sizes, rule)
    search = choose_search(centres, 1.0, EUCLIDEAN)
    queries = search.queries(1)
    search.run(queries)
    clusters.nearest[search.rows] = search.rows[queries.neighbours[:, 0]]
    clusters.values[search.rows] = queries.distances[:, 0] ** 2
    clusters.found_at[:] = 0
    return merge_by_heap(clusters).pairs


@kernel
def _measure_merges(
    points: Floats,
    scale: float,
    rule: int,
    pairs: Indexes,
    sizes: Floats,
    offsets: Floats,
    heights: Floats,
) -> None:
    """Replay the merges to find their heights, in O(n d). Each must come after those beneath it.

    `offsets` starts as zeros, and `sizes` is overwritten.
    """
    # A centre is held as an offset from one of its rows, so that its rounding error is relative
    # to the size of the cluster and not to its distance from the origin.
    for step in range(len(pairs)):
        kept, gone = pairs[step, 0], pairs[step, 1]
        share = share_of_second(rule, sizes[kept], sizes[gone])
        square = 0.0
        for column in range(points.shape[1]):
            difference = points[gone, column] * scale - points[kept, column] * scale
            difference += offsets[gone, column] - offsets[kept, column]
            offsets[kept, column] += share * difference
            square += difference * difference
        factor = 2 * sizes[kept] * share if rule == WARD else 1.0
        heights[step] = math.sqrt(factor * square) / scale
        sizes[kept] += sizes[gone]
