import numpy as np
import pytest
from scipy.linalg import block_diag, eigh, eigvalsh
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import dendrocut
from dendrocut.algorithms.graph import spectral as module
from dendrocut.algorithms.graph.laplacian import lowest_vectors
from dendrocut.algorithms.graph.spectral import components_of, spectral, spectral_tree
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.parallel import execution
from dendrocut.tree import cut
from tests.oracles.samples import SHAPES, sample


def graph_of(points):
    return neighbour_graph(make_space(Points.of(points))).weighted


def ring(n):
    forward = np.roll(np.eye(n), 1, axis=1)
    return forward + forward.T


def laplacian_of(links):
    return np.diag(links.sum(axis=1)) - links


GRAPHS = {
    "ring": lambda: WeightedGraph.of(ring(300)),
    "equal rings": lambda: WeightedGraph.of(block_diag(*[ring(90)] * 3)),
    "complete": lambda: WeightedGraph.of(1 - np.eye(250)),
    "star": lambda: WeightedGraph.of(np.not_equal.outer(*[np.arange(250) == 0] * 2)),
    "lone nodes": lambda: WeightedGraph.of(block_diag(0, ring(250), 0), loops=1.0),
    "barely joined": lambda: WeightedGraph.of(np.kron(np.eye(30), ring(9)) + 1e-13 * ring(270)),
    "tiny clusters": lambda: graph_of(sample("tiny clusters", 400, 3)),
    "loops": lambda: graph_of(sample("small integers", 900, 4)),
    "wide noise": lambda: graph_of(sample("noise", 400, 50)),
    "small": lambda: graph_of(sample("noise", 30, 2)),
}


@pytest.mark.sampled(most=3)
@pytest.mark.parametrize("more", [1, 12])
@pytest.mark.parametrize("name", GRAPHS)
def test_the_vectors_are_a_dense_solvers(name, more):
    graph = GRAPHS[name]()
    components = components_of(graph)
    count, degrees = components.max() + 1 + more, np.diag(graph.degrees)
    vectors = lowest_vectors(graph, components, count, np.random.default_rng(0))
    laplacian = laplacian_of(graph.adjacency().toarray())
    values = eigvalsh(laplacian, degrees)[:count]
    np.testing.assert_allclose(vectors.T @ degrees @ vectors, np.eye(count), atol=1e-9)
    np.testing.assert_allclose(laplacian @ vectors, degrees @ vectors * values, atol=2e-6)


@pytest.mark.parametrize(("n", "k"), [(150, 3), (600, 2), (600, 5)])
def test_labels_equal_scikit_learns_on_the_same_graph(n, k):
    graph = graph_of(sample("noise", n, 5) + 3.5 * np.eye(5)[np.arange(n) % k])
    assert not components_of(graph).any()
    peer = SpectralClustering(k, affinity="precomputed", random_state=0)
    expected = peer.fit_predict(graph.adjacency().toarray())
    assert adjusted_rand_score(expected, spectral(graph, k)) == 1


def cheapest_split(links, degrees, nodes):
    inner, own = links[np.ix_(nodes, nodes)], degrees[nodes]
    order = eigh(laplacian_of(inner), np.diag(own))[1][:, 1].argsort()
    return min(
        (
            inner[np.ix_(first, rest)].sum() * (1 / own[first].sum() + 1 / own[rest].sum()),
            nodes[first].tolist(),
        )
        for first, rest in (np.split(order, [size]) for size in range(1, len(nodes)))
    )


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize(("n", "leaves"), [(12, 12), (60, 20), (450, 6)])
def test_each_step_of_the_tree_makes_the_cheapest_split(n, leaves):
    graph = graph_of(sample("noise", n, 2))
    tree, links = spectral_tree(graph, leaves), graph.adjacency().toarray()
    assert tree.heights.tolist() == list(range(1, leaves))
    expected = np.zeros(n, int)
    for k in range(1, leaves):
        parts = [np.flatnonzero(expected == label) for label in range(k)]
        splits = [cheapest_split(links, graph.degrees, part) for part in parts if len(part) > 1]
        expected[min(splits)[1]] = k
        assert adjusted_rand_score(expected, cut(tree, k + 1).labels) == 1


@pytest.mark.parametrize("hierarchy", [False, True])
def test_pieces_are_split_off_first_and_the_heaviest_first(hierarchy):
    pieces = np.repeat(range(4), [30, 200, 20, 90])
    points = sample("noise", len(pieces), 2) + 100 * pieces[:, None]
    for k, groups in (1, [0, 0, 0, 0]), (2, [0, 1, 0, 0]), (3, [0, 1, 0, 2]), (4, [0, 1, 2, 3]):
        found = dendrocut.cluster(points, "spectral", k=k, hierarchy=hierarchy)
        assert found.labels.tolist() == np.take(groups, pieces).tolist()
        assert [each.code for each in found.warnings] == ["disconnected_graph"] * (1 < k < 4)
    labels = dendrocut.cluster(points, "spectral", k=6, hierarchy=hierarchy).labels
    assert len(set(labels)) == len(set(zip(labels, pieces, strict=True))) == 6


@pytest.mark.parametrize("hierarchy", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_identical_rows_stay_together(shape, hierarchy):
    for n, k in (1, 1), (2, 2), (5, 3), (40, 40), (250, 7):
        points = sample(shape, n, 2)
        distinct = len(np.unique(points, axis=0))
        found = dendrocut.cluster(points, "spectral", k=k, hierarchy=hierarchy, max_clusters=k)
        assert found.k == min(k, distinct)
        assert len(np.unique(np.c_[points, found.labels], axis=0)) == distinct
        assert ("fewer_clusters" in [each.code for each in found.warnings]) == (distinct < k)


def test_not_even_the_vectors_last_bits_depend_on_threads(monkeypatch):
    def recording(*arguments):
        vectors = lowest_vectors(*arguments)
        seen[-1].add(vectors.tobytes())
        return vectors

    graph, seen = graph_of(sample("noise", 3000, 3)), []
    monkeypatch.setattr(module, "lowest_vectors", recording)
    for threads in 1, 3:
        seen.append(set())
        with execution(threads), threadpool_limits(threads):
            spectral(graph, 40)
            spectral_tree(graph, 4)
    assert len(seen[0]) == 6
    assert seen[0] == seen[1]
