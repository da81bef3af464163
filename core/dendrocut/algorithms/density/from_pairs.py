"""DBSCAN at one radius, from the pairs of rows within it. The clusters are `fixed_radius`'s."""

import numpy as np

from dendrocut.neighbors.close import ClosePairs
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.components import components
from dendrocut.tree.partition import NOISE


def dbscan_of_pairs(close: ClosePairs, min_samples: int) -> tuple[Indexes, Flags]:
    """Each row's group or `NOISE`, and whether it is core."""
    n, ends = len(close.firsts), close.ends
    copies = np.bincount(close.firsts, minlength=n)
    around = sum(np.bincount(own, copies[other], n) for own, other in (ends.T, ends.T[::-1]))
    is_core = copies + around >= min_samples
    first_is_core, second_is_core = is_core[ends.T]
    groups = components(n, ends[first_is_core & second_is_core])
    groups[~is_core] = NOISE

    is_mixed = first_is_core != second_is_core
    mixed, distances = ends[is_mixed], close.distances[is_mixed]
    anchors, borders = np.where(first_is_core[is_mixed, None], mixed, mixed[:, ::-1]).T
    nearest = np.full(n, np.inf)
    np.minimum.at(nearest, borders, distances)
    is_nearest = distances == nearest[borders]
    anchors, borders = anchors[is_nearest], borders[is_nearest]
    tied = anchors[np.bincount(borders)[borders] > 1]
    order = np.lexsort((anchors, _core_distances(close, copies, tied, min_samples)[anchors]))
    borders, best = np.unique(borders[order], return_index=True)
    groups[borders] = groups[anchors[order[best]]]
    return groups[close.firsts], is_core[close.firsts]


def _core_distances(close: ClosePairs, copies: Longs, rows: Indexes, min_samples: int) -> Floats:
    """Of these core rows, and 0 for all others."""
    is_asked = np.zeros(len(copies), np.bool_)
    is_asked[rows] = copies[rows] < min_samples
    pairs, sides = np.nonzero(is_asked[close.ends])
    order = np.lexsort((close.distances[pairs], close.ends[pairs, sides]))
    pairs, sides = pairs[order], sides[order]
    asked, starts = np.unique(close.ends[pairs, sides], return_index=True)
    passed = np.append(0, copies[close.ends[pairs, 1 - sides]].cumsum())
    reaching = np.searchsorted(passed, passed[starts] + min_samples - copies[asked]) - 1
    cores = np.zeros(len(copies))
    cores[asked] = close.distances[pairs[reaching]]
    return cores
