"""How surely each row lies in its cluster, and which cluster is next best.

Four things count. A row's *margin* is the logarithm of its reach to the next cluster over that to
its own. A short reach to its own counts for itself too. Its *cohesion* is the share of its cluster
from which random walks on the neighbour graph end where its own do. The *contact* is the share of
close neighbours in other clusters: without any, as between rings or spirals, little doubt is left.

The graph links a sample of *anchors*, or all rows if they are few. Every row has a margin of its
own, and takes the rest from its nearest anchor.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.norms import norm_space
from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate import approximate_graph, can_approximate
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.parallel import map_tasks
from dendrocut.scores.outliers import FENCE, over
from dendrocut.scores.reaches import Sampler, Samples, pair_work, reaches, sample_size
from dendrocut.tree import NOISE, Partition

DOUBTFUL = 0.5
"""A row whose confidence is below this would do as well in its second choice."""
MOST_ANCHORS = 20_000
"""Unless the clusters are too many for a sample, and all rows are anchors."""
MOST_WALKED = 2 * MOST_ANCHORS
"""A larger graph gives no cohesion. Its clusters are so many that most are tiny."""

_FEWEST_ANCHORS, _ANCHORS_PER_CLUSTER, _MOST_SAMPLED_CLUSTERS = 500, 4, 1000
# A search compares this many times as many coordinates in a second as plain measuring does.
_SEARCH_WORK, _SEARCH_GAIN = 2e10, 5
_NEAR_CLUSTERS, _NEIGHBOURS_ASKED = 8, 4
_LEAST_RATIO = 0.02
_MARGIN_UNITS, _LEAST_REACH_UNIT = (0.01, 0.5), 0.03
_COHESION_WEIGHT, _REACH_WEIGHT = 4.0, 0.4
_CLEAR_MARGIN, _LEAST_SLOPE = 3.0, 0.3
_WALK_STEPS, _WALK_COLUMNS, _WALK_BANDS = 16, 32, 4
_CLOSE_NEIGHBOURS, _CONTACT_STEPS = 3, 2
_FULL_CONTACT, _PLANE_BORDER, _LEAST_CONTACT = 0.05, 0.2, 0.03


class Choices(NamedTuple):
    confidence: Floats
    second: Indexes
    exact: bool
    """False if only a sample of the rows was linked, or their neighbours were approximate."""


class Signs(NamedTuple):
    """What is known of some rows, each on its own."""

    near: Floats
    far: Floats
    """The reaches to the row's own cluster and to its second."""
    cohesion: Floats
    contact: Floats


@dataclass(frozen=True, eq=False)
class Anchors:
    """What the graph says of each of its nodes."""

    labels: Indexes
    rivals: Indexes
    cohesion: Floats
    contact: Floats

    def take(self, nodes: Indexes | Longs) -> Self:
        return type(self)(*(each[nodes] for each in vars(self).values()))

    def seconds(self, own: Indexes) -> Indexes:
        """For rows that have these as their nearest anchors, and the labels `own`."""
        return np.where(self.labels != own, self.labels, self.rivals)

    def signs(self, space: Space, samples: Samples, rows: Indexes, own: Indexes) -> Signs:
        """Likewise. A row whose anchor is in another cluster lies on a border."""
        near, far = (reaches(space, samples, rows, each) for each in (own, self.seconds(own)))
        is_stranger = self.labels != own
        cohesion = np.where(is_stranger, 0, self.cohesion)
        return Signs(near, far, cohesion, np.where(is_stranger, 1, self.contact))


@dataclass(frozen=True)
class Odds:
    """From a row's signs to its confidence. All rows settle these few numbers, after which any row
    can be judged alone."""

    margin_unit: float
    reach_unit: float
    shift: float = 0
    slope: float = 1

    @classmethod
    def fitted(cls, signs: Signs, labels: Indexes) -> Self:
        """Many dimensions make all margins thin, so their unit is their spread in the clusters.

        The shift leaves as many rows in doubt as have a negative margin. As between two
        Gaussians, the odds rise the more steeply the farther apart the clusters are.
        """
        margins, logs = _margins_and_logs(signs.near, signs.far)
        within = margins - (np.bincount(labels, margins) / np.bincount(labels).clip(1))[labels]
        unit = float(np.clip(within.std(), *_MARGIN_UNITS))
        odds = cls(unit, max(float(logs.std()), _LEAST_REACH_UNIT))
        share = np.mean(margins < 0)
        return replace(
            odds,
            shift=float(np.quantile(margins, share) / unit - np.quantile(odds._logs(signs), share)),
            slope=float(np.clip(margins.mean() / unit / _CLEAR_MARGIN, _LEAST_SLOPE, 1)),
        )

    def confidence(self, signs: Signs) -> Floats:
        return np.asarray(1 - expit(-self._logs(signs)) * signs.contact)

    def _logs(self, signs: Signs) -> Floats:
        margins, logs = _margins_and_logs(signs.near, signs.far)
        others = _COHESION_WEIGHT * signs.cohesion - _REACH_WEIGHT * logs / self.reach_unit
        return self.slope * (margins / self.margin_unit + others + self.shift)


def choices(space: Space, partition: Partition, sampler: Sampler) -> Choices:
    """Noise has the confidence 0, and the nearest cluster as its second. One cluster has none."""
    labels, k = partition.labels, partition.k
    is_noise = labels == NOISE
    if k < 2:
        return Choices(1.0 - is_noise, np.where(is_noise, k - 1, NOISE).astype(np.int32), True)
    samples = sampler.of_clusters(sample_size(space))
    linked = np.unique(sampler.of_clusters(anchor_counts(space, partition), by_weight=False).rows)
    graph = anchor_graph(space, linked)
    anchors = anchors_of(space, samples, graph, linked[graph.first_rows], labels)

    nodes = np.full(space.n, -1, np.int32)
    nodes[linked] = graph.node_of
    if len(others := np.flatnonzero(nodes < 0).astype(np.int32)):
        nodes[others] = nodes[nearest_among(space, others, linked)[0]]
    nearest = anchors.take(nodes)

    confidence = np.where(is_noise, 0, DOUBTFUL)
    if len(rows := np.flatnonzero(~is_noise & (partition.sizes > 1)[labels]).astype(np.int32)):
        signs = nearest.take(rows).signs(space, samples, rows, labels[rows])
        confidence[rows] = Odds.fitted(signs, labels[rows]).confidence(signs)
    is_whole = len(linked) == partition.sizes.sum()
    is_exact = bool(is_whole and graph.sampled_recall is None)
    return Choices(confidence, nearest.seconds(labels), is_exact)


def discounted(confidence: Floats, scores: Floats) -> Floats:
    """A row beyond a fence is always doubtful, and the more so the farther out it is."""
    return np.where(scores > FENCE, confidence * DOUBTFUL / scores.clip(FENCE) ** 2, confidence)


def _affordable(space: Space) -> float:
    """How many pairs a search may compare."""
    has_search = space.norm is not None or isinstance(space, SparseSpace)
    return _SEARCH_WORK * (_SEARCH_GAIN if has_search else 1) / pair_work(space)


def anchor_counts(space: Space, partition: Partition) -> Longs:
    """Each cluster has its share of the anchors, and a few at least."""
    count = np.clip(_affordable(space) / space.n, _FEWEST_ANCHORS, MOST_ANCHORS)
    if partition.k > max(count / _ANCHORS_PER_CLUSTER, _MOST_SAMPLED_CLUSTERS):
        return partition.sizes
    shares = np.ceil(partition.sizes * count / max(1, partition.sizes.sum())).astype(np.int64)
    return np.asarray(np.minimum(np.maximum(shares, _ANCHORS_PER_CLUSTER), partition.sizes))


def anchor_graph(space: Space, rows: Indexes, neighbours: int = NEIGHBOURS) -> NeighbourGraph:
    is_large = len(rows) > MOST_ANCHORS and len(rows) ** 2 > _affordable(space)
    if is_large and can_approximate(space) and space.width > _NEAR_CLUSTERS:
        assert space.norm is not None
        part = space if len(rows) == space.n else norm_space(space.coordinates(rows), space.norm)
        return approximate_graph(part, neighbours, 0)
    return neighbour_graph(space, neighbours, rows)


def anchors_of(
    space: Space, samples: Samples, graph: NeighbourGraph, rows: Indexes, labels: Indexes
) -> Anchors:
    """`rows` has one for each node."""
    own = labels[rows]
    if len(samples.counts) == 1:
        return Anchors(own, own, np.zeros(len(rows)), np.zeros(len(rows)))
    rivals = _rivals(space, samples, rows, own, own[graph.neighbours])
    if len(rows) == 1:
        return Anchors(own, rivals, np.zeros(1), np.ones(1))
    count, listed = graph.neighbours.shape
    strengths = 1 / np.sqrt(np.arange(1, listed + 1))
    strengths /= strengths.sum()
    starts = listed * np.arange(count + 1)
    links = csr_array((np.tile(strengths, count), graph.neighbours.ravel(), starts), (count, count))

    cohesion = _cohesion(graph, links, own) if count <= MOST_WALKED else np.zeros(count)
    return Anchors(own, rivals, cohesion, _contact(graph, links, own))


def _contact(graph: NeighbourGraph, links: csr_array, labels: Indexes) -> Floats:
    """From 0 to 1: how much the clusters touch around each node, or overall if that is more.

    Neighbours far beyond the nearest few hardly count. Overall, a border that runs through the
    thick of a plane holds about the root of the number of nodes, and is full contact.
    """
    radii = graph.distances[:, :_CLOSE_NEIGHBOURS].max(axis=1, keepdims=True)
    closeness = np.exp(-(over(graph.distances, radii) ** 2))
    is_foreign = labels[graph.neighbours] != labels[:, None]
    shares = (closeness * is_foreign).sum(axis=1) / closeness.sum(axis=1)
    overall = shares.mean() / min(_FULL_CONTACT, _PLANE_BORDER / np.sqrt(len(labels)))
    for _ in range(_CONTACT_STEPS):
        shares = (shares + links @ shares) / 2
    return np.asarray(np.clip(np.maximum(shares / _FULL_CONTACT, overall), _LEAST_CONTACT, 1))


def _rivals(space: Space, samples: Samples, rows: Indexes, own: Indexes, met: Indexes) -> Indexes:
    """For each row, the other cluster of least reach: among the clusters nearest to its own, and
    the first few that are `met` in its list of neighbours."""
    nearby = _near_clusters(space, samples)[own]
    firsts = np.argsort(met == own[:, None], axis=1, kind="stable")[:, :_NEIGHBOURS_ASKED]
    candidates = np.sort(np.hstack((nearby, np.take_along_axis(met, firsts, axis=1))), axis=1)
    is_asked = (candidates != own[:, None]) & (np.diff(candidates, axis=1, prepend=-1) > 0)
    found = np.full(candidates.shape, np.inf)
    found[is_asked] = reaches(space, samples, rows[is_asked.nonzero()[0]], candidates[is_asked])
    return np.asarray(candidates[np.arange(len(rows)), found.argmin(axis=1)])


def _near_clusters(space: Space, samples: Samples) -> Indexes:
    """For each cluster, a few near ones, of which at least one is another."""
    k = len(samples.counts)
    clusters = np.arange(k, dtype=np.int32)
    if k <= 2 * _NEAR_CLUSTERS:
        return np.tile(clusters, (k, 1))
    groups = samples.groups.astype(np.int32)
    central = np.lexsort((reaches(space, samples, samples.rows, groups), groups))
    cores = samples.rows[central[samples.bounds[:-1]]]
    by_row = np.argsort(cores).astype(np.int32)
    graph = anchor_graph(space, cores[by_row], _NEAR_CLUSTERS + 1)
    # Clusters whose cores are copies share a node, which the first of them stands for.
    nodes = np.column_stack((graph.node_of, graph.neighbours[graph.node_of]))
    return np.column_stack(
        (by_row[graph.first_rows[nodes]][np.argsort(by_row)], np.roll(clusters, 1))
    )


def _margins_and_logs(near: Floats, far: Floats) -> tuple[Floats, Floats]:
    """The logarithms of far / near and of near. Neither reach counts as far below the other."""
    floor = np.maximum(_LEAST_RATIO * np.maximum(near, far), np.finfo(float).tiny)
    logs = np.log(near + floor)
    return np.log(far + floor) - logs, logs


def _cohesion(graph: NeighbourGraph, links: csr_array, labels: Indexes) -> Floats:
    """The mean cosine between where a walk from a node ends and where those from its cluster do.

    The walks are seen through a random projection. The nodes take its rows in order of their
    radii, so that the order of the table has no say.
    """
    both = links + links.T
    step = (both / both.sum(axis=1)[:, None]).tocsr()
    ranks = np.argsort(np.argsort(graph.distances[:, -1] / 2 + graph.distances[:, 0] / 2))

    def walk(band: int) -> Floats:
        ends = np.random.default_rng(band).normal(size=(len(labels), _WALK_COLUMNS))[ranks]
        for _ in range(_WALK_STEPS):
            ends = (ends + step @ ends) / 2
        return np.asarray(ends - ends.mean(axis=0))

    ends = np.hstack(map_tasks(walk, _WALK_BANDS))
    ends /= np.maximum(np.linalg.norm(ends, axis=1, keepdims=True), np.finfo(float).tiny)
    members = csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
    return np.asarray(
        np.einsum("ij,ij->i", ends, (members @ ends)[labels]) / np.bincount(labels)[labels]
    )
