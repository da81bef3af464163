import igraph
import leidenalg
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.algorithms.graph.resolutions import resolution_for, resolution_profile
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.parallel import execution
from tests.oracles.graphs import modularity, random_graph
from tests.oracles.samples import SHAPES, embedding, sample


def linked(points):
    return neighbour_graph(make_space(Points.of(points))).weighted


def count_parts(graph, labels):
    return connected_components(graph.adjacency() * (labels[:, None] == labels) > 0)[0]


GRAPHS = {
    "touching": lambda: linked(embedding(8, 50, spread=0.4)[0]),
    "flat": lambda: linked(sample("noise", 400, 2)),
    "random": lambda: WeightedGraph.of(random_graph(300, 0.03, 0)),
    "tied": lambda: WeightedGraph.of(random_graph(300, 0.01, 0, tied=True)),
}


@pytest.mark.sampled
@pytest.mark.parametrize("resolution", [0.3, 1, 5])
@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("is_large", [False, True])
def test_the_quality_is_that_of_leidenalg(request, is_large, name, resolution):
    if is_large:
        request.getfixturevalue("all_graphs_large")
    graph = GRAPHS[name]()
    adjacency = graph.adjacency().toarray()
    theirs = igraph.Graph.Weighted_Adjacency(np.triu(adjacency), mode="upper")

    def qualities(seed):
        peer = leidenalg.find_partition(
            theirs,
            leidenalg.RBConfigurationVertexPartition,
            weights="weight",
            resolution_parameter=resolution,
            seed=seed,
        )
        found = leiden(graph, resolution, seed), np.array(peer.membership)
        return [modularity(adjacency, labels, resolution) for labels in found]

    ours, peers = np.mean([qualities(seed) for seed in range(5)], axis=0)
    assert ours > peers - 0.005


@pytest.mark.parametrize("shape", SHAPES)
def test_every_cluster_is_connected(shape):
    for n in 1, 2, 3, 200:
        graph = linked(sample(shape, n, 5))
        for resolution in 1e-9, 1, 8, 1e9:
            labels = leiden(graph, resolution)
            parts = count_parts(graph, labels)
            assert np.unique(labels).tolist() == list(range(parts))


@pytest.mark.parametrize("name", GRAPHS)
def test_more_iterations_never_lower_the_quality(name):
    graph = GRAPHS[name]()
    adjacency = graph.adjacency().toarray()
    qualities = [modularity(adjacency, leiden(graph, 1, 0, count), 1) for count in range(1, 6)]
    assert np.diff(qualities).min() > -1e-12


@pytest.mark.parametrize("k", [2, 8, 20])
def test_the_search_finds_a_resolution_for_k(k):
    graph = GRAPHS["flat"]()
    assert leiden(graph, resolution_for(graph, k, seed=3), seed=3).max() + 1 == k


@pytest.mark.parametrize("is_contracted", [False, True])
def test_the_classes_are_the_most_stable_level_on_any_threads(request, is_contracted):
    if is_contracted:
        request.getfixturevalue("all_graphs_large")
    points, classes = embedding(7, 200, spread=0.7)
    graph = linked(points)
    with execution(1):
        levels = resolution_profile(graph)
    with execution(3):
        np.testing.assert_equal(resolution_profile(graph), levels)
    best = max(levels, key=lambda level: level.stability)
    assert best.k == 7
    assert adjusted_rand_score(classes, best.labels) > 0.95
    np.testing.assert_allclose([level.resolution for level in levels], np.geomspace(0.25, 16, 13))


@pytest.mark.usefixtures("all_graphs_large")
@pytest.mark.parametrize("iterations", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_sketch_gives_connected_clusters_on_any_threads(shape, iterations):
    graph = linked(sample(shape, 300, 5))
    for resolution in 1e-9, 1, 8, 1e9:
        with execution(1):
            labels = leiden(graph, resolution, iterations=iterations)
        with execution(3):
            np.testing.assert_array_equal(leiden(graph, resolution, iterations=iterations), labels)
        assert np.unique(labels).tolist() == list(range(count_parts(graph, labels)))


def test_a_graph_of_many_links_is_sketched_by_its_strongest():
    points, classes = embedding(7, 3500, d=3, spread=20)
    graph = linked(points)
    assert len(graph.targets) > 200_000
    assert adjusted_rand_score(classes, leiden(graph, 0.001)) > 0.99


def test_the_resolutions_rise_further_for_a_large_k():
    graph = GRAPHS["flat"]()
    assert resolution_profile(graph)[-1].k < 150 <= resolution_profile(graph, k=300)[-1].k


@pytest.mark.parametrize("n", [3, 40])
def test_modularity_follows_its_definition(n):
    adjacency = random_graph(n, 0.9, seed=1)
    labels = np.arange(n, dtype=np.int32) % 2
    expected = modularity(adjacency, labels, 1)
    assert WeightedGraph.of(adjacency).modularity(labels) == pytest.approx(expected)
