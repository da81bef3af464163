"""Compiling or loading kernels ahead of their first use, by running them on tiny inputs."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from dendrocut.data import Points
from dendrocut.density.warming import warm_up as warm_density
from dendrocut.distances import make_space
from dendrocut.distances.warming import warm_up as warm_metrics
from dendrocut.jit import package_cache_folder
from dendrocut.linkage import genie
from dendrocut.linkage.warming import warm_up as warm_linkages
from dendrocut.mst import minimum_spanning_tree
from dendrocut.mst.prim import warm_up as warm_prim
from dendrocut.scores.exemplars import exemplars
from dendrocut.scores.warming import warm_up as warm_scores
from dendrocut.selection.warming import warm_up as warm_selection
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import leaf_order, top
from dendrocut.ward.warming import warm_up as warm_ward

WarmUp = Callable[[], None]


def is_compiled(warm_up: WarmUp) -> bool:
    """Whether it has finished before with this kernel cache, so that it will only load."""
    return (package_cache_folder() / warm_up.__name__).exists()


def _recorded(warm_up: WarmUp) -> WarmUp:
    @wraps(warm_up)
    def run() -> None:
        warm_up()
        folder = package_cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / warm_up.__name__).touch()

    return run


def _sample_points(width: int) -> Points:
    """Enough rows to need splits and later searches, in two far groups, with a duplicate."""
    values = np.random.default_rng(0).random((300, width))
    values[::2, 0] += 100
    values[1] = values[0]
    return Points.of(values)


@_recorded
def warm_cuts() -> None:
    hierarchy = Hierarchy(np.array([[0, 1]], np.int32), np.ones(1), np.array([2], np.int32))
    cut(hierarchy, height=1.0)
    leaf_order(top(hierarchy, 1))


@_recorded
def warm_main_path() -> None:
    """Genie on points, with the scores that small jobs get unasked."""
    warm_cuts()
    genie(minimum_spanning_tree(make_space(_sample_points(2)), "kd_tree"))
    minimum_spanning_tree(make_space(_sample_points(20), "cosine"), "tiles")
    warm_scores()


@_recorded
def warm_everything() -> None:
    warm_main_path()
    space = make_space(_sample_points(2))
    warm_prim(space)
    minimum_spanning_tree(space, "vp_tree")
    exemplars(space, Partition.of(np.zeros(space.n, np.int32)))
    warm_linkages()
    warm_metrics()
    warm_density()
    warm_selection(space)
    warm_ward()
