"""The later clusters when their number is open: the earlier ones, unless the rows really differ.

A fresh fit picks among partitions of nearly equal merit, so most of what it joins or parts anew
is chance. Here it only proposes. A split or a merge stands if the border in question is crossed by
several times as many links between neighbours on one side of the two as on the other.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, triu

from dendrocut.following.accounting.changes import overlaps
from dendrocut.following.continuing.pool import Origins
from dendrocut.following.continuing.votes import Neighbours, sums
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.components import components
from dendrocut.tree import NOISE

# Rows that are less than this share of both their fresh and their earlier cluster are a border.
_BORDER = 0.15
_LEAKIER = 4

_Counts = Floats | float


def regrouped(
    before: Indexes,
    fresh: Indexes,
    origins: Origins,
    near: tuple[Neighbours, Neighbours],
    carried_back: Callable[[Indexes], Indexes],
) -> tuple[Indexes, Indexes]:
    """For each later row, the earlier cluster that it goes on from, and its group.

    `near` has the earlier rows' neighbours and the later rows'.
    """
    k, is_newborn = int(before.max()) + 1, origins.newborn != NOISE
    groups = np.where(is_newborn, k + origins.newborn, origins.cluster)
    is_free = ~is_newborn & ~origins.is_copy
    smooth = _without_erosion(groups, near[1].smoothed(groups))
    groups = np.where(is_free, along_fresh_borders(smooth, fresh), groups)
    groups[fresh == NOISE] = NOISE
    links = _both_ways(near[0].links(before)), _both_ways(near[1].links(groups))
    pairs = np.vstack((_merges(before, fresh, groups, links), _new_kin(before, groups, links)))
    parts = _splits(before, fresh, groups, near, carried_back)
    joined = np.append(components(max(k, int(groups.max()) + 1), pairs), np.int32(NOISE))[groups]
    for rows in parts:
        joined[rows] = joined.max() + 1
    return np.where(groups < k, groups, NOISE), joined


def _without_erosion(groups: Indexes, tidied: Indexes) -> Indexes:
    """A group whose tidying would cost it more than its borders keeps all of its rows."""
    sizes = sums(groups)
    is_eroded = np.append(sums(tidied, k=len(sizes)) < (1 - 2 * _BORDER) * sizes, False)
    return np.where(is_eroded[groups], groups, tidied)


def along_fresh_borders(groups: Indexes, fresh: Indexes) -> Indexes:
    """Where the fresh fit all but agrees, its borders are taken, since the method drew them."""
    own, group, counts = overlaps(fresh, groups)
    sizes, fresh_sizes = np.append(sums(groups), np.inf), np.append(sums(fresh), 0)
    main = np.full(len(fresh_sizes), NOISE, np.int32)
    is_main = counts >= (1 - _BORDER) * fresh_sizes[own]
    main[own[is_main]], main[NOISE] = group[is_main], NOISE
    is_border = (counts < _BORDER * sizes[group]) & (main[own] != NOISE)
    width = len(sizes) + 1
    is_moved = np.isin(fresh.astype(np.int64) * width + groups, (own * width + group)[is_border])
    return _without_erosion(groups, np.where(is_moved, main[fresh], groups))


def _is_leakier(links: _Counts, rows: _Counts, than_links: _Counts, than_rows: _Counts) -> Flags:
    """Two more rows' links on the tight side keep a few chance links from deciding."""
    return np.asarray(links * than_rows > _LEAKIER * (than_links + 2 * NEIGHBOURS) * rows)


def _merges(
    before: Indexes, fresh: Indexes, groups: Indexes, borders: tuple[csr_array, csr_array]
) -> Indexes:
    """Pairs of earlier clusters that are in one fresh cluster, and whose border has filled up."""
    sizes_before, sizes = sums(before), sums(groups)
    group, own, counts = overlaps(groups, fresh)
    is_most = (group != NOISE) & (2 * counts > np.append(sizes, 0)[group])
    # Among fewer rows, neighbours lie so far apart that they cross any border.
    is_most &= counts >= NEIGHBOURS
    home = np.full(len(sizes), NOISE)
    home[group[is_most]] = own[is_most]
    home[len(sizes_before) :] = NOISE
    earlier, later = borders[0], borders[1].tocoo()
    is_pair = (home[later.row] == home[later.col]) & (home[later.row] != NOISE)
    first, second, links = later.row[is_pair], later.col[is_pair], later.data[is_pair]
    if not len(links):
        return np.empty((0, 2), np.int32)
    has_merged = _is_leakier(
        links,
        np.minimum(sizes[first], sizes[second]),
        earlier[first, second],
        np.minimum(sizes_before[first], sizes_before[second]),
    )
    return np.asarray(np.column_stack((first, second))[has_merged], np.int32)


def _new_kin(before: Indexes, groups: Indexes, borders: tuple[csr_array, csr_array]) -> Indexes:
    """Pairs of new groups that are one at the earlier grain, as few borders there leak as much."""
    earlier, later = (each.tocoo() for each in borders)
    leaks = [
        each.data / np.minimum(sums(labels)[each.row], sums(labels)[each.col])
        for each, labels in ((earlier, before), (later, groups))
    ]
    usual = np.zeros(int(before.max()) + 1)
    for ends in earlier.row, earlier.col:
        np.maximum.at(usual, ends, leaks[0])
    are_kin = (later.row > before.max()) & (leaks[1] > np.quantile(usual, 0.75))
    are_kin &= later.data > NEIGHBOURS
    return np.asarray(np.column_stack((later.row, later.col))[are_kin], np.int32)


def _both_ways(links: csr_array) -> csr_array:
    """The links between each cluster and each later one, whichever way they lead."""
    return csr_array(triu(links + links.T, 1))


def _splits(
    before: Indexes,
    fresh: Indexes,
    groups: Indexes,
    near: tuple[Neighbours, Neighbours],
    carried_back: Callable[[Indexes], Indexes],
) -> list[Longs]:
    """The rows of each fresh cluster that has come apart from the rest of its earlier cluster."""
    group, own, counts = overlaps(groups, fresh)
    sizes, fresh_sizes = np.append(sums(groups), 0), np.append(sums(fresh), np.inf)
    is_part = (2 * counts > fresh_sizes[own]) & (counts < (1 - _BORDER) * sizes[group])
    is_part &= (group <= before.max()) & (counts >= NEIGHBOURS)
    parts = []
    for cluster in np.unique(group[is_part]):
        is_rest = groups == cluster
        labels = own[is_part & (group == cluster)]
        returned = carried_back(np.where(is_rest, fresh, NOISE))
        returned = near[0].smoothed(np.where(before == cluster, returned, NOISE))
        for label in labels[np.argsort(fresh_sizes[labels], kind="stable")]:
            earlier = _border(near[0], before == cluster, returned == label)
            later = _border(near[1], groups == cluster, fresh == label)
            is_inside = is_rest & (fresh == label)
            if _is_leakier(*earlier, *later) and is_inside.sum() < (1 - _BORDER) * is_rest.sum():
                parts.append(np.flatnonzero(is_inside))
                is_rest &= ~is_inside
    return parts


def _border(near: Neighbours, is_member: Flags, is_inside: Flags) -> tuple[float, float]:
    """The links between a cluster's rows on the two sides, and the rows of the smaller side."""
    inside, outside = (is_member & is_inside) * 1.0, (is_member & ~is_inside) * 1.0
    links = near.total(inside) @ outside + near.total(outside) @ inside
    return float(links), float(min(inside.sum(), outside.sum()))
