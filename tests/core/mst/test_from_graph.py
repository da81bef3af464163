"""The tree from a graph, tried on exact graphs, where it is known what it must be."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.mst.from_graph import tree_from_graph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.components import components
from tests.oracles.samples import SHAPES, embedding, sample
from tests.oracles.spanning_trees import kruskal, mutual_reachability


def assert_spans(tree, full):
    """It joins all rows, and each weight is true."""
    links = coo_array((np.ones(tree.n - 1), tuple(tree.ends.T)), full.shape)
    assert connected_components(links, directed=False)[0] == 1
    np.testing.assert_allclose(tree.weights, full[tuple(tree.ends.T)], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("min_samples", [1, 2, 4])
@pytest.mark.parametrize("shape", SHAPES)
def test_all_links_give_the_minimum_and_few_give_a_spanning_tree(shape, min_samples):
    for n, d in [(1, 2), (2, 1), (4, 3), (40, 2), (90, 21)]:
        if n < min_samples:
            continue
        points = sample(shape, n, d)
        space = make_space(Points.of(points))
        full = mutual_reachability(squareform(pdist(points)), min_samples)
        least = [edge[2] for edge in kruskal(full)]
        tree = tree_from_graph(space, neighbour_graph(space, n), min_samples)
        np.testing.assert_allclose(tree.weights, least, rtol=1e-12)
        exact = minimum_spanning_tree(space, min_samples=min_samples)
        np.testing.assert_array_equal(tree.ends, exact.ends)
        np.testing.assert_array_equal(tree.cores, exact.cores)
        assert_spans(tree_from_graph(space, neighbour_graph(space, 4), min_samples), full)


@pytest.mark.parametrize(("d", "metric"), [(2, "euclidean"), (40, "cosine")])
def test_bridges_from_a_sample_are_nearly_the_shortest(d, metric):
    points, _ = embedding(12, 1000, d, spread=40 if d == 2 else 3)
    space = make_space(Points.of(points), metric)
    tree, exact = tree_from_graph(space, neighbour_graph(space)), minimum_spanning_tree(space)
    assert components(tree.n, tree.ends).max() == 0
    lengths = [pdist(points[ends], metric)[0] for ends in tree.ends[-100:]]
    np.testing.assert_allclose(tree.weights[-100:], lengths, rtol=1e-9)
    assert exact.weight <= tree.weight <= 1.03 * exact.weight
