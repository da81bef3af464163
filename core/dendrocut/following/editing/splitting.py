"""Parting one cluster: into those that it was merged from, by its own subtree, or afresh."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.spanning.genie import genie
from dendrocut.data import Tree
from dendrocut.data.errors import InputError
from dendrocut.distances import Space
from dendrocut.io.write.result import Result
from dendrocut.methods.context import Context
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.registry import DEFAULT_METHOD
from dendrocut.methods.resampling.parts import of_rows
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.resources.editing import SAMPLED_ROWS, sampled_rows
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.runtime.groups import grouped
from dendrocut.tree import NOISE, Hierarchy, Partition, cut
from dendrocut.tree.regrouping import Outline, middle_items

# Shares of a part's mean size. A tree is not trusted with a smaller part, since many linkages
# shave off outliers first. Clustering afresh may find a small group, but not a few stray rows.
_LEAST_OF_SUBTREE, _LEAST_AFRESH = 0.2, 0.02
_MOST_ROUNDS = 4
_FEWEST_TO_TRY_AGAIN = 5
"""Rows for each part."""
_GINI_THRESHOLD = 0.3


class Splitter:
    """It loads a result's data only if its tree does not tell enough."""

    def __init__(self, result: Result, tree: Hierarchy | None) -> None:
        self._result, self._tree = result, tree

    def parts(self, rows: Longs, pieces: Indexes, k: int) -> Indexes:
        """For some rising rows, at least k, their parts from 0 to k - 1.

        Rows that were moved here have no piece. They join the nearest part, and shape none.
        """
        is_own = pieces != NOISE
        if np.count_nonzero(is_own) < k:
            return self._of_one_piece(rows, k)
        own = rows[is_own]
        return self._spread(own, self._of_pieces(own, Partition.of(pieces[is_own]), k), rows)

    def _of_pieces(self, rows: Longs, pieces: Partition, k: int) -> Indexes:
        if pieces.k == k:
            return pieces.labels
        if k < pieces.k <= SAMPLED_ROWS:
            return self._grouped(rows, pieces, k)[pieces.labels]
        largest, count = int(pieces.sizes.argmax()), k - pieces.k + 1
        if not 1 < count <= pieces.sizes[largest]:
            return self._of_one_piece(rows, k)
        parts, inside = pieces.labels.copy(), pieces.labels == largest
        found = self._of_one_piece(rows[inside], count)
        parts[inside] = np.where(found == 0, largest, found + pieces.k - 1)
        return parts

    def _grouped(self, rows: Longs, pieces: Partition, k: int) -> Indexes:
        """For each piece, its part."""
        if outline := self._outline or self._along_edges:
            places = outline.places[rows]
            if (parts := outline.parts(places[middle_items(places, pieces)], k)) is not None:
                return parts
        if self._along_edges:
            return np.minimum(np.arange(pieces.k, dtype=np.int32), k - 1)
        members, bounds = grouped(pieces.labels)
        each = SAMPLED_ROWS // pieces.k
        drawn = np.concatenate(
            [self._sample(own, each) for own in np.split(members.astype(np.int64), bounds[1:-1])]
        )
        outline = Outline.of(classical_linkage(self._context(rows[drawn], k).space, "average"))
        sizes = np.bincount(pieces.labels[drawn])
        middles = middle_items(outline.places, Partition(pieces.labels[drawn], sizes))
        parts = outline.parts(outline.places[middles], k)
        assert parts is not None
        return parts

    def _of_one_piece(self, rows: Longs, k: int) -> Indexes:
        # `auto` picks its tree by the clusters that it gives, so that of one cluster is untried.
        is_untried = len(rows) == self._result.n and self._result.method() == DEFAULT_METHOD
        outline = None if is_untried else self._outline
        parts = outline.parts(outline.places[rows], k) if outline else None
        if parts is not None and np.bincount(parts).min() * k >= _LEAST_OF_SUBTREE * len(rows):
            return parts
        if outline := self._along_edges:
            parts = outline.parts(outline.places[rows], k)
            assert parts is not None
            return parts
        summary = self._result.summary()
        # Of listed pairs, a sample would keep next to none.
        is_listed = summary.kind == "distances" and summary.sparse
        drawn = rows if is_listed else self._sample(rows, sampled_rows(k))
        return self._spread(*self._without_strays(drawn, k), rows)

    def _without_strays(self, rows: Longs, k: int) -> tuple[Longs, Indexes]:
        """Some of the rows, and their parts. Rows that take a part to themselves are set aside."""
        if (found := self._clustered(rows, k)) is None:
            raise InputError(f"Its rows do not differ enough for {k} parts.")
        first = rows, found.labels
        for _ in range(_MOST_ROUNDS):
            is_part = (found.sizes > 1) & (found.sizes * k >= _LEAST_AFRESH * len(rows))
            if is_part.all():
                return rows, found.labels
            rows = rows[is_part[found.labels]]
            if len(rows) < _FEWEST_TO_TRY_AGAIN * k or not (found := self._clustered(rows, k)):
                break
        return first

    def _clustered(self, rows: Longs, k: int) -> Partition | None:
        """None if fewer than k of the rows differ."""
        context = self._context(rows, k)
        if np.count_nonzero(context.mst().weights) < k - 1:
            return None
        found = DEFAULT_METHOD.fit(context).partition
        if found and found.k == k and found.sizes.sum() == len(rows):
            return found
        return cut(genie(context.mst(), _GINI_THRESHOLD), k)

    def _spread(self, known: Longs, parts: Indexes, rows: Longs) -> Indexes:
        """Each of the rows gets the part of the nearest of the `known` ones among them."""
        if len(known) == len(rows):
            return parts
        spread = np.full(len(rows), NOISE, np.int32)
        spread[np.searchsorted(rows, known)] = parts
        is_open = spread == NOISE
        if self._along_edges:
            spread[is_open] = np.bincount(parts).argmax()
            return spread
        sources = rows[is_open].astype(np.int32)
        nearest, _ = nearest_among(self._space, sources, known.astype(np.int32))
        spread[is_open] = parts[np.searchsorted(known, nearest)]
        return spread

    def _sample(self, rows: Longs, count: int) -> Longs:
        if len(rows) <= count:
            return rows
        generator = np.random.default_rng(self._result.spec.seed)
        return np.sort(generator.choice(rows, count, replace=False))

    def _context(self, rows: Longs, k: int) -> Context:
        known = self._known
        task = replace(known.task, k=k, is_k_open=False, height=None, vectors=None)
        task = replace(task, search="auto", is_approximate=False, is_resampled=False)
        return of_rows(known, task, rows)

    @cached_property
    def _known(self) -> KnownRows:
        return self._result.known_rows()

    @cached_property
    def _space(self) -> Space:
        return self._known.space()

    @cached_property
    def _outline(self) -> Outline | None:
        return Outline.of(self._tree) if self._tree else None

    @cached_property
    def _along_edges(self) -> Outline | None:
        """Genie's, for data that is a spanning tree and so has no other distances."""
        if self._result.summary().kind != "edges":
            return None
        edges = self._result.dataset().data
        assert isinstance(edges, Tree)
        return Outline.of(
            genie(SpanningTree.of(edges.ends, edges.weights, "given"), _GINI_THRESHOLD)
        )
