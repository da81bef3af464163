"""Readying kernels ahead of their first use, in three stages that each include the last."""

from contextlib import suppress
from typing import cast, get_args

import numpy as np

from dendrocut.algorithms.agglomerative.close_linkage import close_linkage
from dendrocut.algorithms.agglomerative.geometric import warm_up as warm_candidates
from dendrocut.algorithms.agglomerative.member_search import member_merges
from dendrocut.algorithms.agglomerative.rules import AVERAGE
from dendrocut.algorithms.partitional import k_means
from dendrocut.algorithms.partitional.hartigan import warm_up as warm_hartigan
from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.data import Points, SparsePoints
from dendrocut.data.errors import InputError
from dendrocut.data.samples import sample_distances, sample_points, samples_of_each_kind
from dendrocut.distances import METRICS, make_space
from dendrocut.distances.narrow import warm_up as warm_narrow
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.distances.registry import fit_metric
from dendrocut.methods.base import BaseMethod, FittedState, KnownClusters
from dendrocut.methods.content_order import warm_up as warm_content_order
from dendrocut.methods.context import Context
from dendrocut.methods.families.classical import Ward
from dendrocut.methods.families.graph import Leiden
from dendrocut.methods.families.partitional import KMeans
from dendrocut.methods.families.spanning import Genie
from dendrocut.methods.families.spectral import Spectral
from dendrocut.methods.predicting.placers import Placement
from dendrocut.methods.registry import METHODS
from dendrocut.methods.resampling.repeating import with_resampling
from dendrocut.mst import SpanningTree, minimum_spanning_tree
from dendrocut.mst.prim import warm_up as warm_prim
from dendrocut.neighbors.approximate import warm_up as warm_approximate_search
from dendrocut.neighbors.close import close_pairs
from dendrocut.neighbors.exact.point_index import warm_up as warm_point_index
from dendrocut.neighbors.exact.tree_search import warm_up as warm_shortlists
from dendrocut.neighbors.regions import by_region
from dendrocut.runtime.warmup import recorded
from dendrocut.scores import Confusion, compare_partitions, davies_bouldin, silhouette
from dendrocut.scores.confidence import choices
from dendrocut.scores.exemplars import exemplars
from dendrocut.scores.reaches import Sampler
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import leaf_order, top

# Enough that a search needs splits, the spanning tree later rounds, and eigenvectors iteration.
_SEARCHED_ROWS = 300


@recorded
def warm_cuts() -> None:
    hierarchy = Hierarchy(np.array([[0, 1]], np.int32), np.ones(1), np.array([2], np.int32))
    cut(hierarchy, height=1.0)
    leaf_order(top(hierarchy, 1))


@recorded
def warm_main_path() -> None:
    """Genie on points, which `auto` builds on, with the scores that small jobs get unasked."""
    warm_cuts()
    Genie(name="genie").fit(Context.of(sample_points(_SEARCHED_ROWS)))
    minimum_spanning_tree(make_space(sample_points(_SEARCHED_ROWS, 20), "cosine"), "tiles")
    points, partition = Points.of([[0], [1], [5]]), Partition.of(np.array([0, 0, 1], np.int32))
    silhouette(make_space(points), partition)
    davies_bouldin(points, partition)
    compare_partitions(Confusion.of_matrix([[1, 1], [1, 1]]))


@recorded
def warm_everything() -> None:
    warm_main_path()
    space = make_space(sample_points(_SEARCHED_ROWS))
    warm_content_order()
    warm_prim(space)
    warm_point_index()
    warm_shortlists()
    warm_approximate_search()
    Context.of(sample_points(_SEARCHED_ROWS), search="approximate").mst()
    warm_narrow()
    minimum_spanning_tree(space, "vp_tree")
    minimum_spanning_tree(make_space(SparsePoints.of(np.eye(2))))
    exemplars(space, Partition.of(np.zeros(space.n, np.int32)))
    halves = Partition.of(np.arange(space.n, dtype=np.int32) % 2)
    choices(space, halves, Sampler(halves.labels))
    for data in samples_of_each_kind():
        # Texts become points, so their metrics have no kernels of their own.
        for metric in (name for name, each in METRICS.items() if not each.vectors):
            with suppress(InputError):  # The metric is not for this data.
                make_space(data, metric, minkowski_p=3).distances(0, np.zeros(1, np.int32))
    for name, method in METHODS.items():
        _warm_method(method(name=name, **method.traits.warm_up_parameters))
    _warm_larger_data()
    _warm_resampling()


def _warm_method(method: BaseMethod) -> None:
    """A fit and the placing of new rows, and a fit for each other kind of input that it takes."""
    points, traits = sample_points(), method.traits
    fit = method.fit(Context.of(points, k=2))
    if partition := fit.partition:
        state = FittedState(fit.outputs, fit.state, lambda: cast(SpanningTree, fit.mst))
        metric = fit_metric(points)
        place = method.placer(KnownClusters(points, metric, partition, state)).ready(metric)
        place(Placement(points, np.arange(points.n, dtype=np.int32), np.zeros(points.n)))
    if traits.compares_all_pairs:
        method.fit(Context.of(sample_distances()))
    if traits.takes_weights:
        method.fit(Context.of(points, k=2, weights=np.ones(points.n)))


def _warm_resampling() -> None:
    for method in Ward(name="ward"), KMeans(name="kmeans"):
        context = Context.of(sample_points(), k=2)
        for axis in get_args(Axis):
            with_resampling(method, method.fit(context), context, 1, axis)


def _warm_larger_data() -> None:
    """The kernels that so few rows, or so few clusters, do not reach."""
    warm_candidates()
    k_means(SparsePoints.of(np.eye(3)), 2)
    warm_hartigan()
    rows = sample_points(_SEARCHED_ROWS).values
    member_merges(rows, np.ones(len(rows)), AVERAGE, EUCLIDEAN, most_rows=2)
    for metric in "euclidean", "canberra":
        points = sample_points()
        close_linkage(close_pairs(points, make_space(points, metric), metric, 1.0), 1.0)
    context = Context.of(sample_points(_SEARCHED_ROWS), k=5)
    Leiden(name="leiden", resolution=0.01).fit(context)
    Spectral(name="spectral").fit(context)
    by_region(context.graph().neighbours)
    context.graph().weighted.strongest()
    context.graph().locally_scaled(5)
