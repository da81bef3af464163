"""A few thousand *landmarks* that stand for the clusters when new rows are judged.

They are a sample of the known rows or, where those must not be kept, the means of groups of them.
A new row takes its confidence from them as a known row does from its anchors, and is novel if it
is too far from the nearest.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from dendrocut.data import Data, Points, SparsePoints
from dendrocut.distances.registry import FittedMetric
from dendrocut.distances.space import Space
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.neighbors.nearest import RowSearch, nearest_among
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.groups import grouped
from dendrocut.scores.confidence import (
    DOUBTFUL,
    Anchors,
    Odds,
    Signs,
    anchor_graph,
    anchors_of,
)
from dendrocut.scores.novelty import novelty_limits, parting_of
from dendrocut.scores.outliers import fences, over
from dendrocut.scores.reaches import Sampler, Samples
from dendrocut.tree import NOISE, Partition

_SAMPLED_ROWS, _FEWEST_SAMPLED = 3000, 4
# Each new row is measured against so many marks of two clusters: more if no row was passed over.
_REACHED, _REACHED_OF_ALL = 32, 64
_ROWS_PER_MEAN, _FEWEST_IN_MEAN = 10, 5
_FOLDS = 5
_ROOM_OF_MEANS = 1 / 3
"""Their gaps are to the fewer means of a fold, so their limits are roomy already."""
_VERY_NEAR = 0.5


def sample_counts(partition: Partition) -> Longs:
    """How many rows of each cluster are read: its share, but no small cluster goes short."""
    sizes = partition.sizes
    shares = np.ceil(sizes * _SAMPLED_ROWS / max(1, sizes.sum())).astype(np.int64)
    fewest = max(_FEWEST_SAMPLED, _SAMPLED_ROWS // (4 * max(1, partition.k)))
    return np.asarray(np.minimum(np.maximum(shares, fewest), sizes))


def can_average(rows: Data, metric: FittedMetric) -> bool:
    """Whether a mean of rows lies among them."""
    is_fit = metric.metric.geometry in ("euclidean", "manhattan") or metric.metric.feels_units
    return is_fit and isinstance(rows, Points | SparsePoints)


@dataclass(frozen=True, eq=False)
class Landmarks:
    """A *group* is a cluster that has landmarks. All labels in here are those of groups."""

    marks: Data
    anchors: Anchors
    """What the graph says of each mark."""
    outlying: Floats
    """Each mark's score as an outlier. One above the fence vouches for no row near it."""
    samples: Samples
    """The marks that reaches are measured to."""
    odds: Odds
    limits: Floats
    """By group: a row that is farther from its nearest mark is novel."""
    groups: Indexes
    """By label, and lastly for noise: its group, or `NOISE`."""
    is_lone: Flags
    """Likewise: whether it has but one row."""

    @classmethod
    def fitted(
        cls,
        rows: Any,
        labels: Indexes,
        weights: Floats | None,
        k: int,
        metric: FittedMetric,
        *,
        as_means: bool,
    ) -> Self | None:
        """From a sample of the k clusters' rows. None if nothing can stand for any cluster.

        A cluster of one row has no mean that would hide it, and so goes without.
        """
        is_lone = np.append(np.bincount(labels, minlength=k) == 1, False)
        kept = np.flatnonzero(~(is_lone[labels] & as_means))
        if not len(kept):
            return None
        sample = rows.take(kept)
        own = Partition.of(labels[kept]).labels
        groups = np.full(k + 1, NOISE, np.int32)
        groups[labels[kept]] = own
        space, everyone = metric.space(sample), np.arange(len(kept), dtype=np.int32)
        sampler = Sampler(own, None if weights is None else weights[kept])
        samples = sampler.of_clusters(_REACHED_OF_ALL if rows.n < _SAMPLED_ROWS else _REACHED)
        graph = anchor_graph(space, everyone)
        anchors = anchors_of(space, samples, graph, graph.first_rows, own).take(graph.node_of)
        anchors = replace(anchors, labels=own, rivals=anchors.seconds(own))

        if as_means:
            means = _averaging(space, everyone, own)
            marks, of_marks = _means(sample, means), _pooled(anchors, means)
            samples = Sampler(of_marks.labels).of_clusters(_REACHED)
            gaps, met = _gaps_to_means(sample, space, metric, graph, own), own
            signs = _signs(marks, samples, metric, sample, own, anchors)
        else:
            marks, of_marks = sample, anchors
            gaps = _gaps_to_rows(graph, own)
            met = (
                own[graph.first_rows[graph.neighbours[graph.node_of, 0]]]
                if graph.neighbours.size
                else own
            )
            signs = anchors.signs(space, samples, everyone, own)
        is_judged = ~is_lone[labels[kept]] | is_lone[labels].all()
        judged = Signs(*(each[is_judged] for each in signs))
        # Copies would count one gap many times.
        distinct = np.where(graph.first_rows[graph.node_of] == everyone, gaps, np.nan)
        parting = parting_of(signs.near, signs.far, own, anchors.rivals)
        limits = novelty_limits(distinct, own, met, parting * (_ROOM_OF_MEANS if as_means else 1))
        if not limits.any():
            limits[:] = _limit_of_copies(graph, sample, RowSearch(marks, metric))
        odds = Odds.fitted(judged, own[is_judged])
        outlying = np.zeros(marks.n)
        if not as_means:
            members = Samples(*grouped(own))
            found = fences(members, signs.near[members.rows], graph.distances[:, :1].ravel())
            outlying = np.where(gaps > limits[own], over(signs.near, found[own]), 0)
        return cls(marks, of_marks, outlying, samples, odds, limits, groups, is_lone)


class Assessor:
    """Landmarks that are ready for new rows, from any number of threads at once."""

    def __init__(self, landmarks: Landmarks, metric: FittedMetric) -> None:
        self._landmarks, self._metric = landmarks, metric
        self._search = RowSearch(landmarks.marks, metric)

    def assess(
        self, new: Data, labels: Indexes, closest: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Each row's confidence in the cluster of its label, and a score above 1 if it is novel.

        `closest` is the distance to the nearest of all rows in clusters, if that is known. A row
        that is very near one is not novel, though the sample passed that one over.
        """
        nearest, distances = self._search.nearest(new)
        if closest is not None:
            distances = np.minimum(distances, closest / _VERY_NEAR)
        known = self._landmarks
        # In many columns a diffuse cluster's row may be nearest to a mark of a dense one.
        own = np.append(known.limits, 0)[known.groups[labels]]
        scores = over(distances, np.maximum(known.limits[known.anchors.labels[nearest]], own))
        return self._confidence(new, labels, nearest), np.maximum(scores, known.outlying[nearest])

    def _confidence(self, new: Any, labels: Indexes, nearest: Indexes) -> Floats:
        known = self._landmarks
        confidence = np.where(labels == NOISE, 0, DOUBTFUL if len(known.groups) > 2 else 1.0)
        own = known.groups[labels]
        rows = np.flatnonzero((own != NOISE) & ~known.is_lone[labels])
        if len(rows):
            part = new if len(rows) == new.n else new.take(rows)
            anchors = known.anchors.take(nearest[rows])
            signs = _signs(known.marks, known.samples, self._metric, part, own[rows], anchors)
            confidence[rows] = known.odds.confidence(signs)
        return confidence


def _signs(
    marks: Any, samples: Samples, metric: FittedMetric, rows: Data, own: Indexes, anchors: Anchors
) -> Signs:
    """Only the groups that the rows are measured against are copied beside them."""
    is_needed = np.zeros(len(samples.counts), np.bool_)
    is_needed[own] = is_needed[anchors.seconds(own)] = True
    taken = samples.rows[is_needed.repeat(samples.counts)]
    bounds = np.append(0, (samples.counts * is_needed).cumsum())
    space = metric.space(marks.take(taken).joined(rows))
    first, rest = np.split(np.arange(space.n, dtype=np.int32), [len(taken)])
    return anchors.signs(space, Samples(first, bounds), rest, own)


def _limit_of_copies(graph: NeighbourGraph, sample: Data, marks: RowSearch) -> float:
    """Where no cluster has an extent: half the way to the next, or what rounding put in a mean."""
    if graph.distances.size:
        return float(np.median(graph.distances[:, 0])) / 2
    return 2 * float(marks.nearest(sample)[1].max())


def _gaps_to_rows(graph: NeighbourGraph, labels: Indexes) -> Floats:
    """From each row to the nearest unequal one. A cluster of copies says nothing of its extent."""
    if not graph.distances.size:
        return np.full(len(labels), np.nan)
    has_others = np.bincount(labels[graph.first_rows], minlength=labels.max() + 1) > 1
    return np.where(has_others[labels], graph.distances[graph.node_of, 0], np.nan)


def _gaps_to_means(
    sample: Any, space: Space, metric: FittedMetric, graph: NeighbourGraph, labels: Indexes
) -> Floats:
    """From each row to the nearest of means that were made without it or its copies."""
    gaps = _gaps_to_rows(graph, labels)
    nodes = np.argsort(labels[graph.first_rows], kind="stable")
    folds = (np.argsort(nodes) % _FOLDS)[graph.node_of]
    for fold in range(_FOLDS):
        if len(held := np.flatnonzero((folds == fold) & ~np.isnan(gaps))):
            others = np.flatnonzero(folds != fold).astype(np.int32)
            means = _means(sample, _averaging(space, others, labels))
            gaps[held] = RowSearch(means, metric).nearest(sample.take(held))[1]
    return gaps


def _averaging(space: Space, rows: Indexes, labels: Indexes) -> csr_array:
    """A row of weights for each mean: of a whole cluster, or of its rows around one of them."""
    own = Partition.of(labels[rows])
    picked = Sampler(own.labels).of_clusters(1 + own.sizes // _ROWS_PER_MEAN).rows
    seeds = nearest_among(space, rows, rows[np.unique(picked)])[0]
    _, cells, counts = np.unique(
        seeds * np.int64(own.k) + own.labels, return_inverse=True, return_counts=True
    )
    is_used = counts[cells] >= _FEWEST_IN_MEAN
    of_cells = np.unique(cells[is_used], return_inverse=True)[1]
    means = np.append(own.labels, own.k + of_cells).astype(np.int64)
    weights = 1 / np.bincount(means)[means]
    return csr_array((weights, (means, np.append(rows, rows[is_used]))), (means.max() + 1, space.n))


def _means(sample: Points | SparsePoints, averaging: csr_array) -> Data:
    if isinstance(sample, SparsePoints):
        # A product takes memory for every column, so those without entries are left out of it.
        used, columns = np.unique(sample.columns, return_inverse=True)
        shape = sample.n, max(1, len(used))
        means = averaging @ csr_array((sample.values, columns, sample.offsets), shape)
        whole = means.data, used[means.indices], means.indptr
        return SparsePoints.of(csr_array(whole, (means.shape[0], sample.d)))
    return Points(averaging @ sample.values)


def _pooled(anchors: Anchors, averaging: csr_array) -> Anchors:
    """What the graph says of each mean: its rows' commonest rival, and their mean of the rest."""
    n = len(anchors.rivals)
    votes = averaging @ csr_array((np.ones(n), (np.arange(n), anchors.rivals)))
    return Anchors(
        anchors.labels[averaging.indices[averaging.indptr[:-1]]],
        np.asarray(votes.argmax(axis=1), np.int32).ravel(),
        averaging @ anchors.cohesion,
        averaging @ anchors.contact,
    )
