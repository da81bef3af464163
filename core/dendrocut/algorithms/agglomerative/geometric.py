"""The linkages that follow from the centres of clusters, in O(n) memory.

They are Ward, centroid and median linkage, and average and weighted linkage of squared distances:
the "stored data" approach of Anderberg (1973). Identical rows merge first, and the rest by
`centre_rounds` or by `heap`, which set the cost. Those only choose the pairs: the heights are then
measured anew from the rows.
"""

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import clusters_of_centres
from dendrocut.algorithms.agglomerative.centre_rounds import reciprocal_pairs
from dendrocut.algorithms.agglomerative.heap import merge_by_heap
from dendrocut.algorithms.agglomerative.moments import Moments, moments_of_rows
from dendrocut.algorithms.agglomerative.rules import (
    AVERAGE,
    MEANS,
    REDUCIBLE,
    WARD,
    share_of_second,
    united_scatter,
)
from dendrocut.data.samples import sample_points
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.duplicates import copy_pairs, first_copies, nodes_of
from dendrocut.neighbors.exact.choice import choose_search, working_scale
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Merges, by_height

_SAMPLE = 101
_WARMING_ROWS = 300


def geometric_merges(points: Floats, sizes: Floats, rule: int) -> Merges:
    """The merges and their heights. Those of the `MEANS` are mean squared distances."""
    distinct, node_of = nodes_of(first_copies(points))
    copies = copy_pairs(distinct, node_of)
    scale = working_scale(points)
    sample = points[distinct[:: 1 + len(distinct) // _SAMPLE]] * scale
    totals = np.bincount(node_of, sizes).astype(np.float64)
    if rule in REDUCIBLE:
        # Ties go to the first. In the order of a grid, that would leave one pair in each round.
        order = np.random.default_rng(0).permutation(len(distinct))
        distinct, totals = distinct[order], totals[order]
    centres = points.take(distinct, axis=0)
    centres *= scale
    _remove_offsets(centres, sample)
    find_pairs = reciprocal_pairs if rule in REDUCIBLE else _closest_first
    found = find_pairs(moments_of_rows(centres, totals, rule))
    del centres

    pairs = np.vstack((copies, distinct[found]))
    values = np.empty(len(pairs))
    offsets = moments_of_rows(np.zeros(points.shape), sizes.copy(), rule)
    _measure_merges(points, scale, pairs, offsets, values)
    heights = values / scale / scale if rule in MEANS else np.sqrt(values) / scale
    return by_height(Merges(pairs, heights)) if rule in REDUCIBLE else Merges(pairs, heights)


def warm_up() -> None:
    """The lists of candidates, which small jobs do not reach."""
    points = sample_points(_WARMING_ROWS).values
    geometric_merges(points, np.ones(len(points)), AVERAGE)


def _remove_offsets(points: Floats, sample: Floats) -> None:
    """Take a large common offset out of each column, where that is exact, as with timestamps."""
    sample = np.sort(sample, axis=0)
    middle = sample[len(sample) // 2]
    for column in np.flatnonzero(sample[-1] - sample[0] < np.abs(middle) / 2):
        values = points[:, column]
        if np.abs(values - middle[column]).max() <= abs(middle[column]) / 2:
            values -= middle[column]


def _closest_first(moments: Moments) -> Indexes:
    clusters = clusters_of_centres(moments)
    search = choose_search(moments.centres, 1.0, EUCLIDEAN)
    queries = search.queries(1)
    search.run(queries)
    clusters.nearest[search.rows] = search.rows[queries.neighbours[:, 0]]
    clusters.values[search.rows] = queries.distances[:, 0] ** 2
    clusters.found_at[:] = 0
    return merge_by_heap(clusters).pairs


@kernel
def _measure_merges(
    points: Floats, scale: float, pairs: Indexes, moments: Moments, values: Floats
) -> None:
    """Replay the merges to find their values, in O(n d). Each must come after those beneath it.

    The moments start as those of single rows at the origin, and are overwritten.
    """
    rule, offsets, sizes, scatters = moments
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
        values[step] = factor * square + (scatters[kept] + scatters[gone])
        scatters[kept] = united_scatter(rule, share, scatters[kept], scatters[gone], square)
        sizes[kept] += sizes[gone]
