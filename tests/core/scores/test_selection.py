import math
from itertools import product

import lumbermark as package
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.shapes import CLUSTERED
from dendrocut import spanning_tree
from dendrocut.algorithms.spanning.genie import genie
from dendrocut.algorithms.spanning.lumbermark import LumbermarkTree
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.scores.cluster_count import ranked_counts
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import Partition, cut
from tests.oracles import selection as oracle
from tests.oracles.samples import SHAPES, sample


def leaks_of(points):
    return Leaks(neighbour_graph(make_space(Points.of(points))))


@pytest.mark.parametrize("shape", SHAPES)
def test_lumbermark_follows_its_definition(shape):
    for n in 1, 2, 3, 25, 130:
        tree = spanning_tree(sample(shape, n, 2), min_samples=min(n, 6))
        for k, factor in product([1, 2, 4], [0.25, 0.9]):
            found = LumbermarkTree(tree, factor).cut(k)
            expected = Partition.of(oracle.lumbermark(tree.ends, k, factor).astype(np.int32))
            np.testing.assert_array_equal(found.labels, expected.labels)
            assert [warning.code for warning in found.warnings] == ["fewer_clusters"] * (
                found.k < k
            )


@pytest.mark.parametrize("name", ["Rings in 10% noise", "8 blobs, d = 10"])
def test_lumbermark_agrees_with_its_package(name):
    points, classes = CLUSTERED[name](np.random.default_rng(0))
    k = int(classes.max())
    ours = LumbermarkTree(spanning_tree(points, min_samples=6)).cut(k).labels
    assert adjusted_rand_score(ours, package.Lumbermark(k).fit_predict(points)) > 0.98


@pytest.mark.parametrize("n", [2, 3, 9, 60, 150])
@pytest.mark.parametrize("lowest_label", [0, -1])
def test_the_normalised_cut_follows_its_definition(n, lowest_label):
    points, neighbours = sample("blobs", n, 3), min(10, math.isqrt(n - 1))
    graph = leaks_of(points)
    partition = Partition.of(np.random.default_rng(n).integers(lowest_label, 4, n, np.int32))
    expected = oracle.normalised_cut(squareform(pdist(points)), partition.labels, neighbours)
    assert graph.normalised_cut(partition) == pytest.approx(expected)


@pytest.mark.parametrize("n", [2, 3, 40, 1500])
@pytest.mark.parametrize("has_noise", [False, True])
def test_the_top_of_a_tree_scores_each_k_as_its_partitions_do(n, has_noise):
    points = sample("blobs", n, 2)
    graph = leaks_of(points)
    tree = genie(spanning_tree(points), 0.3, detect_noise=has_noise and n > 3)
    expected = graph.cuts_by_k(lambda k: cut(tree, min(k, tree.leaves)))
    np.testing.assert_allclose(graph.cuts_by_k(tree), expected)


def test_parting_copies_leaks_and_parting_their_groups_does_not():
    groups = np.repeat(np.arange(3, dtype=np.int32), 50)
    graph = leaks_of(groups[:, None])
    assert graph.normalised_cut(Partition.of(groups)) == 0
    groups[-1] = 3
    assert graph.normalised_cut(Partition.of(groups)) > 1


@pytest.mark.parametrize(
    ("cuts", "best"),
    [
        ([0, 0, 0.4, 0.9], [3]),
        ([0.4, 0.85, 1.3, 1.8], [2]),
        ([0, 0, np.inf, np.inf], [3]),
        ([0.01, 0.3, np.inf, np.inf], [2]),
        ([np.inf, np.inf], []),
    ],
)
def test_the_count_is_the_last_before_clusters_leak(cuts, best):
    assert [each.k for each in ranked_counts(np.array([np.inf, 0, *cuts]))[:1]] == best
