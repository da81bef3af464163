"""Choosing and running a spanning tree algorithm."""

from typing import Literal

from dendrocut.data.errors import InputError
from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.space import Space
from dendrocut.mst.routes import Found, by_index, by_kruskal, by_norm, by_prim, by_search
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.neighbors.exact.vantage_search import FEWEST_ROWS, VantageSearch
from dendrocut.runtime.parallel import execution

Algorithm = Literal["auto", "kd_tree", "tiles", "prim", "vp_tree"]


def minimum_spanning_tree(
    space: Space, algorithm: Algorithm = "auto", min_samples: int = 1
) -> SpanningTree:
    """The exact tree. Every algorithm and thread count gives the same edges.

    With `min_samples` above 1 a pair weighs its mutual reachability: the largest of its distance
    and the distances from each end to its `min_samples`-th nearest row, counting itself.
    """
    require_min_samples(min_samples, space.n)
    with execution():
        found = _find(space.without_units(), algorithm, min_samples)
    return found.tree(space.to_units)


def require_min_samples(min_samples: int, n: int) -> None:
    if not 1 <= min_samples <= n:
        raise InputError(f"min_samples is {min_samples}, but it must be from 1 to {n}.")


def _find(space: Space, algorithm: Algorithm, min_samples: int) -> Found:
    if algorithm == "prim":
        return by_prim(space, min_samples)
    if algorithm == "vp_tree":
        if not space.is_metric:
            raise InputError(
                "The vp_tree algorithm needs the triangle inequality, which these distances need "
                "not obey. Set mst_algorithm to auto or prim."
            )
        return by_search(VantageSearch(space), min_samples)
    if space.norm is not None:
        found = by_norm(space.coordinates(), space.norm, algorithm, min_samples)
        return found or by_prim(space, min_samples)
    if algorithm != "auto":
        raise InputError(
            f"The {algorithm} algorithm needs dense points under a Euclidean, Manhattan or "
            "Chebyshev distance, or a transform of one. Set mst_algorithm to auto or prim."
        )
    if isinstance(space, SparseSpace):
        return by_index(space, min_samples)
    if isinstance(space, PairSpace):
        return by_kruskal(space, min_samples)
    if not space.is_metric or space.n < FEWEST_ROWS:
        return by_prim(space, min_samples)
    search = VantageSearch(space)
    if search.prunes_well():
        return by_search(search, min_samples)
    found = by_prim(space, min_samples)
    return found._replace(pairs_measured=found.pairs_measured + search.pairs_measured)
