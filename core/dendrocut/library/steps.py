"""The steps of a clustering, to be called one at a time."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dendrocut import scores
from dendrocut.algorithms.a_ward import trees as a_ward_family
from dendrocut.algorithms.a_ward.minkowski import LARGEST_EXPONENT, Exponents
from dendrocut.algorithms.agglomerative import classical
from dendrocut.algorithms.agglomerative.rules import GEOMETRIC, RULES, Linkage
from dendrocut.algorithms.spanning.genie import genie as genie_merges
from dendrocut.algorithms.spanning.genie import single
from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.distances import Space, make_space, resolve_metric
from dendrocut.following.comparing.comparison import Labeling, comparison
from dendrocut.library.arguments import spec_of
from dendrocut.library.clustering import Clustering
from dendrocut.library.inputs import Rows, as_data, unmasked
from dendrocut.library.watching import watched
from dendrocut.methods.budget import require_machine_memory
from dendrocut.mst import SpanningTree, minimum_spanning_tree
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Hierarchy, Partition, cuts


@watched()
def spanning_tree(data: Rows, metric: str | None = None, *, min_samples: int = 1) -> SpanningTree:
    """The exact minimum spanning tree.

    Parameters
    ----------
    data : array of shape (n, d), frame or list of str
        With `metric="precomputed"`, a square or condensed distance matrix.
    metric : str, optional
        By default the usual one for the data.
    min_samples : int, default=1
        Above 1, the weights are mutual reachabilities.

    Returns
    -------
    SpanningTree

    Examples
    --------
    >>> dendrocut.spanning_tree([[0], [9], [1]]).ends.tolist()
    [[0, 2], [1, 2]]
    """
    return minimum_spanning_tree(_space(data, metric), min_samples=min_samples)


@watched()
def genie(
    data: Rows | SpanningTree, gini_threshold: float = 0.3, *, metric: str | None = None
) -> Hierarchy:
    """Genie's hierarchy.

    Parameters
    ----------
    data, metric
        As for `spanning_tree`. To try several thresholds, pass its result as `data`.
    gini_threshold : float, default=0.3
        While the clusters' sizes are more unequal than this, a smallest one must merge.

    Returns
    -------
    Hierarchy

    Examples
    --------
    >>> dendrocut.genie([[0], [1], [9]], 0.5).children.tolist()
    [[0, 1], [2, 3]]
    """
    tree = data if isinstance(data, SpanningTree) else spanning_tree(data, metric)
    return genie_merges(tree, gini_threshold)


@watched()
def classical_linkage(
    data: Rows, method: Linkage | Literal["single"] = "ward", *, metric: str | None = None
) -> Hierarchy:
    """One of SciPy's seven linkages.

    Parameters
    ----------
    data, metric
        As for `spanning_tree`.
    method : str, default="ward"
        Or single, complete, average, weighted, centroid or median.

    Returns
    -------
    Hierarchy

    Examples
    --------
    >>> dendrocut.classical_linkage([[0], [1], [9]], "average").heights.tolist()
    [1.0, 8.5]
    """
    if method == "single":
        return single(spanning_tree(data, metric))
    if method not in RULES:
        raise InputError(f"The method must be single or one of: {', '.join(get_args(Linkage))}.")
    rows = as_data(data, metric)
    is_euclidean = (
        rows.kind == "distances" or resolve_metric(metric, rows.kind).geometry == "euclidean"
    )
    if RULES[method] in GEOMETRIC and not is_euclidean:
        raise InputError(f"The method {method!r} needs a Euclidean metric, or given distances.")
    require_machine_memory(spec_of(method, {}, {}, metric=metric), Dataset(rows))
    return classical.classical_linkage(make_space(rows, metric), method)


@watched()
def a_ward(
    points: ArrayLike, p: float | None = None, beta: float | None = None, *, subtrees: bool = False
) -> Hierarchy:
    """A-Ward's hierarchy.

    Parameters
    ----------
    points : array of shape (n, d)
        Scale the columns first.
    p, beta : float, optional
        The exponents of the distance and of the weights. With both, clusters weigh the features.
    subtrees : bool, default=False
        Extend the tree to the rows.

    Returns
    -------
    Hierarchy
        Without `subtrees`, its `leaf_of` is the initial partition.

    Examples
    --------
    >>> dendrocut.cut(dendrocut.a_ward([[0], [1], [8], [9]]), 2).tolist()
    [0, 0, 1, 1]
    """
    given = [value for value in (p, beta) if value is not None]
    if len(given) == 1 or not all(1 < value <= LARGEST_EXPONENT for value in given):
        raise InputError(
            f"Give both p and beta, above 1 and at most {LARGEST_EXPONENT}, or neither."
        )
    exponents = Exponents(*map(float, given))
    return a_ward_family.a_ward(
        Points.of(unmasked(points)).values, exponents, subtrees=subtrees
    ).hierarchy


def cut(hierarchy: Hierarchy, k: int | None = None, *, height: float | None = None) -> Indexes:
    """Cut a tree into clusters.

    Parameters
    ----------
    hierarchy : Hierarchy
    k : int, optional
        The number of clusters.
    height : float, optional
        In place of `k`: make the merges at or below this height.

    Returns
    -------
    ndarray of shape (n,)
        Each row's cluster, from 0 by first appearance.

    Examples
    --------
    >>> dendrocut.cut(dendrocut.classical_linkage([[0], [1], [9]]), height=2).tolist()
    [0, 0, 1]
    """
    return cuts.cut(hierarchy, k, height).labels


def compare(
    first: Clustering | ArrayLike, second: Clustering | ArrayLike, *, details: bool | None = None
) -> dict[str, Any]:
    """Score how alike two clusterings are, and tell which clusters of one are which of the other.

    Parameters
    ----------
    first, second : Clustering or array of shape (n,)
        Labels are numbers or text. Two results of different rows are paired by the rows' names.
    details : bool, optional
        Add the `overlaps`, the best `matching`, and how many rows were `paired`. By default, unless
        both sides are only labels.

    Returns
    -------
    dict
        The scores, by name, and the details as the service gives them.

    Examples
    --------
    >>> dendrocut.compare([0, 0, 1], ["b", "b", "a"])["adjusted_rand"]
    1.0
    >>> found = dendrocut.compare(dendrocut.cluster([[1], [2], [9]], "ward", k=2), list("xxy"))
    >>> [(each["a"], each["b"], each["size"]) for each in found["matching"]]
    [(0, 'x', 2), (1, 'y', 1)]
    """
    a, b = (
        side._result if isinstance(side, Clustering) else _labeling(side)
        for side in (first, second)
    )
    found = comparison(a, b, details=details)
    if "paired" not in found:
        found.pop("warnings", None)  # Without details, all values are numbers.
    return found


@watched()
def silhouette(data: Rows, labels: ArrayLike, *, metric: str | None = None, seed: int = 0) -> float:
    """The mean silhouette of a labelling.

    Parameters
    ----------
    data, metric
        As for `spanning_tree`.
    labels : array of shape (n,)
        Noise, whose label is -1, does not count.
    seed : int, default=0
        Draws the sample that stands for more than 20,000 rows.

    Returns
    -------
    float

    Examples
    --------
    >>> round(dendrocut.silhouette([[0], [1], [9], [10]], [0, 0, 1, 1]), 2)
    0.89
    """
    space, codes = _space(data, metric), _labeling(labels).codes
    if len(codes) != space.n:
        raise InputError(f"There are {len(codes)} labels for {space.n} rows.")
    codes[np.asarray(labels) == -1] = -1
    try:
        return scores.silhouette(space, Partition.of(codes), seed=seed).value
    except scores.NoScoreError as error:
        raise InputError(f"There is no silhouette: {error}.") from None


def _space(data: Rows, metric: str | None) -> Space:
    return make_space(as_data(data, metric), metric)


def _labeling(labels: ArrayLike) -> Labeling:
    given: NDArray[Any] = np.asarray(labels)
    if given.ndim != 1 or not len(given):
        raise InputError("Labels are one flat list, with an entry for each row.")
    distinct, codes = np.unique(given, return_inverse=True)
    return Labeling(codes.astype(np.int32), distinct.tolist())
