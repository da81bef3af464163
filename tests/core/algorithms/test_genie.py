from itertools import product

import genieclust
import numpy as np
import pytest
from scipy.cluster.hierarchy import is_valid_linkage, linkage
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from dendrocut.algorithms.spanning.genie import genie, single, split_warnings
from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.tree import cut
from tests.oracles.genie import INDICES, genie_merges
from tests.oracles.samples import SHAPES, sample
from tests.oracles.spanning_trees import core_distances


def tree_of(points, min_samples=1):
    return minimum_spanning_tree(make_space(Points.of(points)), min_samples=min_samples)


@pytest.mark.sampled
@pytest.mark.parametrize("inequality", INDICES)
@pytest.mark.parametrize("shape", SHAPES)
def test_merges_follow_the_definition(shape, inequality):
    for n, threshold in product([1, 2, 3, 8, 15, 40], [0, 0.1, 0.2, 0.25, 0.375, 0.5, 0.8, 1]):
        points = sample(shape, n, 2)
        merges = genie_merges(squareform(pdist(points)), threshold, INDICES[inequality])
        expected = np.reshape(merges, (-1, 4))
        hierarchy = genie(tree_of(points), threshold, inequality)
        np.testing.assert_array_equal(hierarchy.linkage()[:, [0, 1, 3]], expected[:, [0, 1, 3]])
        np.testing.assert_allclose(hierarchy.raw_heights, expected[:, 2], rtol=1e-14)
        lowest_from_here = [hierarchy.raw_heights[step:].min() for step in range(n - 1)]
        assert hierarchy.heights.tolist() == lowest_from_here


@pytest.mark.parametrize("threshold", [0.1, 0.3, 0.6])
def test_labels_equal_genieclust(threshold):
    points = sample("noise", 5000, 3)
    expected = genieclust.Genie(n_clusters=12, gini_threshold=threshold).fit_predict(points)
    assert adjusted_rand_score(expected, cut(genie(tree_of(points), threshold), 12).labels) == 1


def test_single_linkage_equals_scipy():
    points = sample("blobs", 500, 4)
    np.testing.assert_allclose(single(tree_of(points)).linkage(), linkage(points), rtol=1e-13)


def test_a_deep_chain_needs_no_recursion():
    hierarchy = single(tree_of(sample("chain", 100_000, 1)))
    assert is_valid_linkage(hierarchy.linkage())
    assert cut(hierarchy, 2).sizes.tolist() == [99_999, 1]
    assert cut(hierarchy, height=50_000).k == 50_001


@pytest.mark.parametrize("threshold", [-0.1, 1.1, np.nan])
def test_a_threshold_out_of_range_is_refused(threshold):
    with pytest.raises(InputError, match="gini_threshold"):
        genie(tree_of([[0], [1]]), threshold)


@pytest.mark.parametrize("postprocess", ["none", "boundary", "all"])
@pytest.mark.parametrize("shape", ["noise", "blobs", "small integers", "duplicates"])
def test_noise_is_the_leaves_that_postprocessing_does_not_take_back(shape, postprocess):
    points = sample(shape, 80, 2)
    distances, tree = squareform(pdist(points)), tree_of(points, min_samples=5)
    cores = core_distances(distances, 5)
    labels = cut(genie(tree, detect_noise=True, postprocess=postprocess), 3).labels
    degrees = np.bincount(tree.ends.ravel())
    assert set(labels[degrees > 1]) == {0, 1, 2}
    for leaf, anchor in [*tree.ends, *tree.ends[:, ::-1]]:
        if degrees[leaf] == 1:
            is_boundary = distances[leaf, anchor] <= cores[anchor]
            joins = postprocess == "all" or (postprocess == "boundary" and is_boundary)
            assert labels[leaf] == (labels[anchor] if joins else -1)


def test_noise_rows_count_in_no_cluster_size():
    tree = tree_of(sample("noise", 60, 2), min_samples=4)
    inner = np.flatnonzero(np.bincount(tree.ends.ravel()) > 1)
    weights = np.full((60, 60), np.inf)
    weights[tuple(tree.ends.T)] = tree.weights
    expected = genie_merges(weights[np.ix_(inner, inner)], 0.3)
    hierarchy = genie(tree, detect_noise=True)
    assert hierarchy.children.tolist() == [merge[:2] for merge in expected]


@pytest.mark.parametrize("n", [1, 2])
def test_a_tree_with_no_inner_row_has_no_noise(n):
    hierarchy = genie(tree_of(sample("noise", n, 2)), detect_noise=True)
    assert cut(hierarchy, 1).labels.tolist() == [0] * n


@pytest.mark.parametrize(
    ("far_rows", "threshold", "codes"),
    [(20, 0.3, ["dense_cluster_split"]), (20, 0.95, []), (1, 0.3, []), (300, 0.3, [])],
)
def test_splitting_a_dense_cluster_is_noticed(far_rows, threshold, codes):
    points = np.random.default_rng(0).random((300 + far_rows, 2))
    points[300:] += 50
    warnings = split_warnings(genie(tree_of(points), threshold), 2, threshold)
    assert [warning.code for warning in warnings] == codes
