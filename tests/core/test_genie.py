import genieclust
import numpy as np
import pytest
from scipy.cluster.hierarchy import is_valid_linkage, linkage
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.errors import InputError
from dendrocut.linkage import genie, single
from dendrocut.mst import minimum_spanning_tree
from dendrocut.tree import cut
from tests.oracles.genie import genie_merges
from tests.oracles.samples import SHAPES, sample


def tree_of(points):
    return minimum_spanning_tree(make_space(Points.of(points)))


@pytest.mark.parametrize("threshold", [0, 0.1, 0.2, 0.3, 0.375, 0.5, 0.8, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_merges_follow_the_definition(shape, threshold):
    for n in [1, 2, 3, 8, 21, 60]:
        points = sample(shape, n, 2)
        expected = np.reshape(genie_merges(squareform(pdist(points)), threshold), (-1, 4))
        hierarchy = genie(tree_of(points), threshold)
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
