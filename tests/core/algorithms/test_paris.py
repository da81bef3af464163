import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, is_valid_linkage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from sknetwork.hierarchy import Paris

from dendrocut.algorithms.graph.paris import paris
from dendrocut.algorithms.graph.trees import paris_tree, with_count
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.weighted_graph import WeightedGraph, batches
from dendrocut.tree import Hierarchy, Partition, cut
from tests.oracles.graphs import paris_heights, random_graph
from tests.oracles.samples import SHAPES, embedding, sample


def linked(points):
    space = make_space(Points.of(points))
    return neighbour_graph(space), space


def renumbered(labels):
    return Partition.of(labels.astype(np.int32)).labels


@pytest.mark.parametrize("density", [0, 0.03, 0.2, 1])
@pytest.mark.parametrize("n", [1, 2, 3, 60])
def test_the_heights_follow_the_definition(n, density):
    for seed in range(3):
        links, loops = random_graph(n, density, seed), seed * np.arange(n) / n
        found = paris(WeightedGraph.of(links, loops))
        np.testing.assert_allclose(found.values, paris_heights(links + np.diag(loops)))


@pytest.mark.parametrize("density", [0.04, 0.3, 1])
def test_under_ties_each_merge_is_of_a_closest_pair(density):
    adjacency = random_graph(40, density, 0, tied=True)
    merges, members = paris(WeightedGraph.of(adjacency)), np.eye(40)
    assert len(merges.values) == 40 - connected_components(adjacency)[0]
    for pair, height in zip(*merges, strict=True):
        links, (kept, gone) = members.T @ adjacency @ members, members[pair].argmax(axis=1)
        chance = np.outer(links.sum(axis=0), links.sum(axis=0)) / links.sum()
        np.fill_diagonal(links, 0)
        assert height == pytest.approx(chance[kept, gone] / links[kept, gone])
        assert height == pytest.approx((chance[links > 0] / links[links > 0]).min())
        members[:, kept] += members[:, gone]
        members[:, gone] = 0


def test_the_tree_is_that_of_scikit_network():
    adjacency = random_graph(150, 0.1, 0)
    ours = Hierarchy.from_merges(*paris(WeightedGraph.of(adjacency))).linkage()
    theirs = Paris().fit_predict(csr_matrix(adjacency))
    np.testing.assert_allclose(cophenet(ours), cophenet(theirs), rtol=1e-5)


@pytest.mark.parametrize("n", [2, 3, 20, 200])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_nested_levels_are_cuts_of_a_valid_tree(shape, n):
    graph, space = linked(sample(shape, n, 4))
    nodes = graph.weighted.n
    fine = np.random.default_rng(n).integers(12, size=nodes)
    for levels in [], [fine], [np.arange(nodes), fine, fine, fine // 4, 0 * fine]:
        levels = list(map(renumbered, levels))
        tree = paris_tree(graph, space, levels)
        assert is_valid_linkage(tree.linkage())
        assert np.isfinite(tree.heights).all()
        assert (np.diff(tree.heights) >= 0).all()
        np.testing.assert_array_equal(cut(tree, height=0).labels, graph.node_of)
        for level in levels:
            found = cut(tree, level.max() + 1)
            np.testing.assert_array_equal(found.labels, level[graph.node_of])
            assert not found.warnings


def test_without_levels_the_heights_are_those_of_paris():
    graph, space = linked(sample("noise", 120, 4))
    expected = paris_heights(graph.weighted.adjacency().toarray())
    np.testing.assert_allclose(paris_tree(graph, space).heights, expected)


def test_a_graph_in_pieces_has_the_same_tree_in_batches_and_arranged(request):
    points, _ = embedding(12, 30, 10, spread=5)
    graph, space = linked(np.vstack((points, points[:40])))
    expected = paris_tree(graph, space)
    request.getfixturevalue("all_graphs_large")
    arranged = graph.arranged()
    assert (arranged.node_of != graph.node_of).any()
    assert arranged.weighted.pieces().max() == 11
    found = paris_tree(arranged, space)
    np.testing.assert_allclose(found.heights, expected.heights)
    for k in 2, 5, 12, 40:
        np.testing.assert_array_equal(cut(found, k).labels, cut(expected, k).labels)


def test_parts_that_are_merged_in_several_batches_each_keep_their_own_tree():
    part = sample("noise", 3500, 2)
    graph, space = linked(np.vstack([part + 64 * copy for copy in range(6)]))
    assert len(batches(graph.weighted.pieces())) > 1
    labels = cut(paris_tree(graph, space), 6 * 4).labels.reshape(6, -1)
    for own in labels:
        assert own.max() - own.min() == 3
        np.testing.assert_array_equal(own - own[0], labels[0])


def test_parts_that_no_link_joins_meet_by_their_distance():
    parts = np.arange(120) % 4
    points = sample("noise", 120, 2) + np.array([0, 5000, 100, 5300])[parts, None]
    graph, space = linked(points)
    tree = paris_tree(graph, space)
    for k, expected in {4: [0, 1, 2, 3], 3: [0, 1, 0, 2], 2: [0, 1, 0, 1]}.items():
        assert cut(tree, k).labels.tolist() == expected * 30
    assert with_count(graph, space, renumbered(parts), 2).tolist() == [0, 1] * 60


@pytest.mark.parametrize("shape", SHAPES)
def test_clusters_are_only_merged_or_only_split_to_reach_k(shape):
    graph, space = linked(sample(shape, 100, 4))
    nodes = graph.weighted.n
    labels = renumbered(np.arange(nodes) % 5)
    for k in 1, 2, 5, 9, nodes, 100:
        found = with_count(graph, space, labels, k)
        assert np.unique(found).tolist() == list(range(min(k, nodes)))
        assert len(set(zip(labels, found, strict=True))) == max(labels.max(), found.max()) + 1


def test_a_small_hidden_cluster_is_split_off_before_a_large_one_is_halved():
    points, classes = embedding(3, 300, 10, spread=3)
    rows = np.flatnonzero((classes == 0) | (np.arange(900) < 60))
    graph, space = linked(points[rows])
    found = with_count(graph, space, renumbered(classes[rows] > 0), 3)
    np.testing.assert_array_equal(found, classes[rows])
