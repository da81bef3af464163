"""The linkages that keep lists of candidates: means of directions, and Ward on wide rows."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from dendrocut.algorithms.agglomerative import classical
from dendrocut.algorithms.agglomerative.candidate_search import CandidateSearch
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.runtime.parallel import execution
from tests.oracles.linkages import assert_merges_closest_pairs, assert_merges_least_values
from tests.oracles.samples import SHAPES, embedding, sample

MEANS = ["average", "weighted"]


def tree_of(points, method, metric="cosine", weights=None):
    space = make_space(Points.of(points), metric)
    return classical.classical_linkage(space, method, weights).linkage()


def padded(points, width):
    """The same distances. Width is what makes a search dear, and lists and thin rounds pay."""
    return np.pad(points, ((0, 0), (0, max(0, width - points.shape[1]))))


def cosines(points):
    """By differences, which keep the digits of small distances."""
    return squareform(pdist(make_space(Points.of(points), "cosine").coordinates()) ** 2 / 2)


def arc(n, d):
    """Ever wider gaps along a circle, so that few pairs are reciprocal at a time."""
    angles = np.cumsum(1.01 ** np.arange(n))
    plane = np.linalg.qr(np.random.default_rng(0).normal(size=(d, 2)))[0].T
    return np.column_stack((np.cos(angles / angles[-1]), np.sin(angles / angles[-1]))) @ plane


def star(n):
    """Each row is farther out on an axis of its own, so all have the same candidates."""
    return np.column_stack((np.ones(n), np.diag(np.linspace(0.01, 1, n))))


@pytest.mark.parametrize("method", MEANS)
@pytest.mark.parametrize("metric", ["cosine", "correlation", "spearman"])
def test_without_ties_the_tree_is_scipys(metric, method):
    points = embedding(8, 200, d=120)[0]
    between = pdist(rankdata(points, axis=1), "correlation") if metric == "spearman" else None
    expected = linkage(pdist(points, metric) if between is None else between, method)
    matrix = tree_of(points, method, metric)
    np.testing.assert_allclose(matrix[:, 2], expected[:, 2], rtol=1e-9)
    if metric != "spearman":  # Ranks tie, and tied merges come in either order.
        np.testing.assert_array_equal(matrix[:, :2], expected[:, :2])


@pytest.mark.sampled
@pytest.mark.parametrize("method", MEANS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_merge_has_the_least_mean(shape, method):
    for n, d in [(1, 2), (2, 2), (3, 1), (97, 3), (330, 5), (260, 20)]:
        points = sample(shape, n, d) + 0.25
        weights = np.random.default_rng(n).uniform(0.1, 30, n) if d == 5 else None
        matrix = tree_of(points, method, weights=weights)
        assert_merges_least_values(method, matrix, cosines(points), weights)


@pytest.mark.parametrize("method", MEANS)
def test_few_rows_follow_the_definition_over_members(method):
    points, weights = sample("noise", 14, 3), np.arange(1.0, 15)
    matrix = tree_of(points, method, weights=weights)
    assert_merges_closest_pairs(method, matrix, points, cosines(points), weights)


@pytest.mark.parametrize("method", MEANS)
@pytest.mark.parametrize(
    "points", [arc(400, 30), star(300), np.eye(150)], ids=["arc", "star", "tied"]
)
@pytest.mark.parametrize("width", [5500, 0], ids=["thin rounds", "chain"])
def test_data_with_few_reciprocal_pairs(points, method, width):
    assert_merges_least_values(method, tree_of(padded(points, width), method), cosines(points))


@pytest.mark.parametrize("method", MEANS)
def test_narrow_rows_give_scipys_tree(method):
    points = sample("blobs", 400, 24).astype(np.float32)
    listed = tree_of(points, method, "correlation")
    np.testing.assert_allclose(listed, linkage(points.astype(float), method, "correlation"), 1e-9)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "identical"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_wards_lists_give_the_tree_of_whole_searches(shape, is_weighted):
    points = sample(shape, 1700, 18)
    weights = 10.0 ** np.random.default_rng(0).integers(7, size=1700) if is_weighted else None
    listed = tree_of(padded(points, 1000), "ward", "euclidean", weights)
    searched = tree_of(points, "ward", "euclidean", weights)
    # The squares of Ward's heights add up to the whole scatter, whatever the order of ties.
    assert np.square(listed[:, 2]).sum() == pytest.approx(np.square(searched[:, 2]).sum())
    if len(np.unique(searched[:, 2].round(9))) == len(searched):
        np.testing.assert_allclose(listed, searched, rtol=1e-9)


@pytest.mark.parametrize(("method", "metric"), [("average", "cosine"), ("ward", "euclidean")])
def test_threads_change_nothing_and_most_clusters_never_search_again(method, metric, monkeypatch):
    searched, fill = [], CandidateSearch.fill
    monkeypatch.setattr(
        CandidateSearch,
        "fill",
        lambda self, asked: (searched.append(len(asked)), fill(self, asked)),
    )
    points, trees = padded(np.round(embedding(40, 80, spread=1.5)[0]), 2000), []
    for threads in (1, 3):
        searched.clear()
        with execution(threads=threads):
            trees.append(tree_of(points, method, metric).tobytes())
        assert 0 < sum(searched) < len(points) / 2
    assert trees[0] == trees[1]
