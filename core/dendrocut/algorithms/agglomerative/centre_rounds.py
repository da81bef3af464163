"""Merges without a matrix: all reciprocal nearest neighbours at once, round after round.

The linkages of `moments` are reducible, so such a pair merges sooner or later whatever else
happens, and a cluster's nearest neighbour stands until that neighbour merges. Once rounds merge too
little to pay, as on chained data, the nearest-neighbour chain finishes the work.

This is de Rham's (1980) method of reciprocal neighbours, in O(n d) memory. Only the clusters that
lost their nearest look for another.
"""

from typing import Protocol

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import clusters_of_centres
from dendrocut.algorithms.agglomerative.candidate_search import CandidateSearch
from dendrocut.algorithms.agglomerative.candidates import choose_nearest, no_candidates, note_merges
from dendrocut.algorithms.agglomerative.chain import merge_by_chain
from dendrocut.algorithms.agglomerative.moments import Moments, unite
from dendrocut.algorithms.agglomerative.rules import WARD
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.exact.choice import choose_search
from dendrocut.neighbors.exact.queries import CLOSED, NOBODY, PADDING
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.progress import progress_part, reporting_to

_FEWEST_MERGES_PER_ROUND = 24
# The chain reads about this many coordinates in the time of a round that searches for nothing.
_ROUND_COORDINATES = 2**19
# Thin rounds may search this often for each row, which keeps the whole at O(n^2 d).
_SEARCHES_PER_ROW = 8
# Keeping a row's list takes as long as searches whose first takes this many products for the row.
_BREAK_EVEN_PRODUCTS = 500_000
_THINNING, _PROBES = 4, 48


def reciprocal_pairs(moments: Moments) -> Indexes:
    """The merges as (cluster kept, cluster merged into it), each after those beneath it.

    Ties go to the first cluster. The centres must be distinct and within `LARGEST_MAGNITUDE`,
    and the moments are overwritten.
    """
    rule, centres, sizes, scatters = moments
    left = np.arange(len(sizes), dtype=np.int32)
    pairs: list[Indexes] = []
    if len(left) > 4 * _FEWEST_MERGES_PER_ROUND:
        finder = _BySearch if rule == WARD and _is_cheap_to_search(centres) else _ByLists
        left, pairs = in_rounds(finder(moments), left, 4 * _FEWEST_MERGES_PER_ROUND)
    centres[: len(left)] = centres.take(left, axis=0)
    rest = clusters_of_centres(Moments(rule, centres[: len(left)], sizes[left], scatters[left]))
    return np.concatenate([*pairs, left[merge_by_chain(rest).pairs]])


def _is_cheap_to_search(centres: Floats) -> bool:
    """Whether a row's search takes less time than keeping its list, judged on a sample."""
    count, width = centres.shape
    if width <= WIDEST_BOXED or count * width <= _BREAK_EVEN_PRODUCTS:
        return True
    search = choose_search(centres[::_THINNING].copy(), 1.0, EUCLIDEAN)
    queries = search.queries(1)
    askers = np.linspace(0, len(search.rows) - 1, min(_PROBES, len(search.rows)), dtype=np.intp)
    queries.reach[:] = CLOSED
    queries.reach[askers] = np.inf
    with reporting_to(None):
        search.run(queries)
    return bool(_THINNING * search.pairs_measured * width <= _BREAK_EVEN_PRODUCTS * len(askers))


class Finder(Protocol):
    """A way to find each cluster's nearest under some reducible linkage."""

    nearest: Indexes

    def find_nearest(self, left: Indexes) -> None:
        """Of those whose nearest is `NOBODY`, or of enough of them to find a reciprocal pair."""

    def merge(self, kept: Indexes, gone: Indexes) -> None: ...

    def goes_on(self, merges: int, left: int) -> bool:
        """Whether to go on after a thin round."""


def in_rounds(finder: Finder, left: Indexes, fewest: int) -> tuple[Indexes, list[Indexes]]:
    """The clusters that are left, and each round's pairs. No round starts on `fewest` or fewer."""
    n, nearest, pairs = len(left), finder.nearest, []
    has_merged = np.zeros(n, np.bool_)
    finder.find_nearest(left)
    while True:
        partners = nearest[left]
        is_paired = (nearest[partners] == left) & (partners != NOBODY)
        kept = left[is_paired & (partners > left)]
        gone = nearest[kept]
        pairs.append(np.column_stack((kept, gone)))
        finder.merge(kept, gone)

        has_merged[left] = is_paired
        nearest[left[has_merged[partners]]] = NOBODY
        left = left[~is_paired | (partners > left)]
        pays = len(kept) >= _FEWEST_MERGES_PER_ROUND or finder.goes_on(len(kept), len(left))
        if not pays or len(left) <= fewest:
            return left, pairs
        # A merge counts as done once those who lost their nearest by it have found another.
        with progress_part(n - len(left) - len(kept), n, len(kept)):
            finder.find_nearest(left)


class _BySearch:
    """For Ward, where a search skips so many pairs that each round can afford its own."""

    def __init__(self, moments: Moments) -> None:
        self._moments = moments
        self.nearest = np.full(len(moments.sizes), NOBODY, np.int32)

    def find_nearest(self, left: Indexes) -> None:
        search = choose_search(self._moments.centres.take(left, axis=0), 1.0, EUCLIDEAN)
        clusters = left[search.rows]
        spreads = 0.5 / self._moments.sizes[clusters]
        queries = search.queries(1)._replace(
            spreads=np.append(spreads, np.ones(PADDING)), widest_spread=spreads.max()
        )
        is_open = self.nearest[clusters] == NOBODY
        queries.reach[: len(is_open)][~is_open] = CLOSED
        search.run(queries)
        self.nearest[clusters[is_open]] = clusters[queries.neighbours[is_open, 0]]

    def merge(self, kept: Indexes, gone: Indexes) -> None:
        unite(self._moments, kept, gone)

    def goes_on(self, merges: int, left: int) -> bool:
        return False


class _ByLists:
    """One pass over all pairs lists candidates. A cluster searches again if its list runs out."""

    def __init__(self, moments: Moments) -> None:
        self._moments = moments
        self.nearest = np.full(len(moments.sizes), NOBODY, np.int32)
        self._lists = no_candidates(self.nearest)
        self._search = CandidateSearch(moments, self._lists)
        self._searches = 0

    def find_nearest(self, left: Indexes) -> None:
        askers = left[self.nearest[left] == NOBODY]
        if len(askers) == len(self.nearest):
            self._search.fill_all()
            return
        choose_nearest(self._moments, self._lists, askers)
        if len(askers := askers[self.nearest[askers] == NOBODY]):
            self._search.fill(askers)
            self._searches += len(askers)

    def merge(self, kept: Indexes, gone: Indexes) -> None:
        note_merges(self._moments, self._lists, kept, gone)
        unite(self._moments, kept, gone)
        self._search.follow(kept, gone)

    def goes_on(self, merges: int, left: int) -> bool:
        """Whether thin rounds outrun the chain."""
        if self._searches > _SEARCHES_PER_ROW * len(self.nearest):
            return False
        return bool(merges * left * self._moments.centres.shape[1] > _ROUND_COORDINATES)
