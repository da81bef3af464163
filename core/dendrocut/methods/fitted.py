"""One cut of a fitted method beside its data: its clusters described, and its rows scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dendrocut.algorithms.a_ward.minkowski import Exponents
from dendrocut.algorithms.a_ward.trees import prototypes_of
from dendrocut.data import GappedPoints, Points, SparsePoints, Strings, Tree
from dendrocut.data.cells import column_bands
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances import Space
from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.methods.base import BaseMethod, FittedState, KnownClusters
from dendrocut.methods.cluster_means import averaging
from dendrocut.methods.content_order import content_order
from dendrocut.methods.known_rows import KnownRows
from dendrocut.resources.answers import confidence_bytes, row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.scores.confidence import DOUBTFUL, anchor_counts, choices, discounted
from dendrocut.scores.exemplars import exemplars
from dendrocut.scores.linked_rows import Links, link_choices, link_scores
from dendrocut.scores.outliers import FENCE, Groups, distance_scores, value_scores
from dendrocut.scores.reaches import Sampler
from dendrocut.tree import NOISE, Partition

# Up to here, samples go by the rows' content. Sorting more would slow the cards down.
_MOST_ORDERED_ROWS = 100_000


class Confidence(NamedTuple):
    """How surely each row lies in its cluster.

    Attributes
    ----------
    confidence : ndarray of shape (n,)
        From 0 to 1. Below 0.5 a row is doubtful, and noise has 0.
    second : ndarray of shape (n,)
        The next best cluster, or -1 if there is no other.
    outlier : ndarray of shape (n,)
        How far the row is from the clusters, on a scale on which a row above 1 belongs nowhere.
    outliers : ndarray
        Those rows, rising.
    doubtful : int
        How many rows are doubtful, besides those and noise.
    exact : bool
        False if the rows were so many that a sample stood for their neighbours.

    Examples
    --------
    >>> dendrocut.cluster([[1], [2], [20], [22]], "ward", k=2).confidence().second.tolist()
    [1, 1, 0, 0]
    """

    confidence: Floats
    second: Indexes
    outlier: Floats
    outliers: Indexes
    doubtful: int
    exact: bool


@dataclass(frozen=True)
class FittedModel:
    rows: KnownRows
    method: BaseMethod
    """The spec's own, or a sweep's variant of it."""
    state: FittedState
    partition: Partition

    @cached_property
    def space(self) -> Space:
        return self.rows.space()

    @cached_property
    def outlier_scores(self) -> Floats:
        reserve(row_bytes(len(self.partition.labels), "outliers"))
        groups = Groups(self.partition, self.sampler)
        if self._links:
            return link_scores(self._links, groups)
        scores = distance_scores(self.space, groups)
        if self.rows.preparation:
            np.maximum(scores, value_scores(self.rows.table, groups), out=scores)
        return scores

    def confidence(self) -> Confidence:
        n = len(self.partition.labels)
        if self._links:
            reserve(confidence_bytes(n, links=len(self._links.rows)))
            found = link_choices(self._links, self.partition)
        else:
            reserve(confidence_bytes(n, int(anchor_counts(self.space, self.partition).sum())))
            found = choices(self.space, self.partition, self.sampler)
        scores = self.outlier_scores
        is_outlier = scores > FENCE
        confidence = discounted(found.confidence, scores)
        outliers = np.flatnonzero(is_outlier).astype(np.int32)
        is_doubtful = (confidence < DOUBTFUL) & ~is_outlier & (self.partition.labels != NOISE)
        doubtful = int(is_doubtful.sum())
        second = self.partition.number_of(found.second)
        return Confidence(confidence, second, scores, outliers, doubtful, found.exact)

    @cached_property
    def described(self) -> Partition:
        """The clusters without their outliers, but for one that would lose half of its rows."""
        labels, k = self.partition.labels, self.partition.k
        outliers = np.flatnonzero((self.outlier_scores > FENCE) & (labels != NOISE))
        lost = np.bincount(labels[outliers], minlength=k)
        lost[2 * lost >= self.partition.sizes] = 0
        kept = labels.copy()
        kept[outliers[lost[labels[outliers]] > 0]] = NOISE
        return Partition(kept, self.partition.sizes - lost)

    @cached_property
    def best_known(self) -> Partition:
        """The `described` clusters without the rows that have more gaps than their cluster's mean.

        A preparation fills gaps with likely values, so an empty row would seem the most typical.
        """
        labels, k = self.described.labels, self.partition.k
        if not self.rows.preparation or not k:
            return self.described
        gaps = np.isnan(self.rows.table.values).sum(axis=1)
        usual = np.bincount(labels + 1, gaps, k + 1)[1:] / self.described.sizes
        kept = np.where(gaps <= usual[labels], labels, NOISE).astype(np.int32)
        return Partition(kept, np.bincount(kept + 1, minlength=k + 1)[1:])

    @property
    def known(self) -> KnownClusters:
        return KnownClusters(self.rows.scaled, self.rows.metric, self.partition, self.state)

    def describe(self) -> dict[str, NDArray[Any]]:
        """An entry for each cluster, under the names of those properties that the data has."""
        found: dict[str, NDArray[Any]] = {"size": self.partition.sizes}
        found["left_out"] = self.partition.sizes - self.described.sizes
        data = self.rows.unscaled.data
        if isinstance(data, Tree) or not self.partition.k:
            return found
        found["exemplar"], found["spread"] = exemplars(self.space, self.best_known)
        if not np.isfinite(found["spread"]).all():
            raise InputError(OVERFLOW)
        if isinstance(data, Strings):
            found["exemplar_text"] = np.array(list(map(data.text, found["exemplar"])), object)
        if isinstance(data, Points):
            centres = None if self.rows.preparation else self.method.traits.centres
            known = KnownClusters(self.rows.scaled, self.rows.metric, self.described, self.state)
            found |= (centres and centres(data, known)) or {"center": self._means(data)}
        if isinstance(data, SparsePoints) and self.method.traits.reads_sparse_rows:
            shares = averaging(self.described.labels, self.rows.unscaled.weights)
            found["center"] = (shares @ data.matrix()).toarray()
        if isinstance(data, GappedPoints):
            found["center"] = np.column_stack(list(map(self._known_means, data.values.T)))
        return found

    @cached_property
    def sampler(self) -> Sampler:
        dataset = self.rows.unscaled
        order = content_order(dataset) if dataset.n <= _MOST_ORDERED_ROWS else None
        return Sampler(self.partition.labels, dataset.weights, order)

    @cached_property
    def _links(self) -> Links | None:
        """Of data that has no distances but these."""
        if isinstance(data := self.rows.unscaled.data, Tree):
            rows, others = data.ends.T.ravel(), data.ends[:, ::-1].T.ravel()
            return Links(rows, others, np.tile(data.weights, 2), data.weights.max(initial=0))
        if isinstance(self.space, PairSpace):
            return Links(*self.space.listed(), self.space.farthest)
        return None

    def _known_means(self, column: Floats) -> Floats:
        """NaN for a cluster that has only gaps. Dividing first keeps the sums from overflowing."""
        is_known = (self.described.labels != NOISE) & ~np.isnan(column)
        labels, k = self.described.labels[is_known], self.partition.k
        counts = np.bincount(labels, minlength=k)
        return np.where(counts, np.bincount(labels, column[is_known] / counts[labels], k), np.nan)

    def _means(self, data: Points) -> Floats:
        is_clustered = self.described.labels != NOISE
        rows = slice(None) if is_clustered.all() else is_clustered
        labels = self.described.labels[rows]
        bands = (data.columns(band)[rows] for band in column_bands(data.n, data.d))
        return np.hstack([prototypes_of(band, labels, Exponents()).centres for band in bands])
