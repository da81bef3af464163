"""Readying kernels ahead of their first use, in three stages that each include the last."""

from contextlib import suppress

import numpy as np

from dendrocut.data import Points, SparsePoints
from dendrocut.data.errors import InputError
from dendrocut.data.samples import sample_points, samples_of_each_kind
from dendrocut.distances import METRICS, make_space
from dendrocut.distances.narrow import warm_up as warm_narrow
from dendrocut.methods.context import Context
from dendrocut.methods.families.spanning import Genie
from dendrocut.methods.registry import METHODS
from dendrocut.mst import minimum_spanning_tree
from dendrocut.mst.prim import warm_up as warm_prim
from dendrocut.neighbors.approximate import warm_up as warm_approximate_search
from dendrocut.neighbors.exact.point_index import warm_up as warm_point_index
from dendrocut.neighbors.exact.tree_search import warm_up as warm_shortlists
from dendrocut.runtime.warmup import recorded
from dendrocut.scores import Confusion, compare_partitions, davies_bouldin, silhouette
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import leaf_order, top

# Enough that a search needs splits, and the spanning tree later rounds.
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
    warm_prim(space)
    warm_point_index()
    warm_shortlists()
    warm_approximate_search()
    Context.of(sample_points(_SEARCHED_ROWS), search="approximate").mst()
    warm_narrow()
    minimum_spanning_tree(space, "vp_tree")
    minimum_spanning_tree(make_space(SparsePoints.of(np.eye(2))))
    exemplars(space, Partition.of(np.zeros(space.n, np.int32)))
    for data in samples_of_each_kind():
        for metric in METRICS:
            with suppress(InputError):  # The metric is not for this data.
                make_space(data, metric, minkowski_p=3).distances(0, np.zeros(1, np.int32))
    for name, method in METHODS.items():
        method(name=name, **method.warm_up_parameters).warm_up()
