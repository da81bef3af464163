import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from dendrocut.data import Distances, Points, Strings
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.neighbors.exact.vantage_search import FEWEST_ROWS, pays_to_prune
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.weighted_graph import WeightedGraph
from dendrocut.runtime.parallel import execution
from tests.oracles.graphs import neighbour_weights, random_graph
from tests.oracles.samples import EXACT_SHAPES, SHAPES, sample


def graph_of(points, neighbours=15, metric=None):
    return neighbour_graph(make_space(Points.of(points), metric), neighbours)


def assert_follows_definition(graph, distances, neighbours=15):
    first_rows, node_of = np.unique((distances == 0).argmax(axis=1), return_inverse=True)
    between = distances[np.ix_(first_rows, first_rows)]
    nearest = np.argsort(between, axis=1, kind="stable")[:, 1:neighbours]
    np.testing.assert_array_equal(graph.node_of, node_of)
    np.testing.assert_array_equal(graph.first_rows, first_rows)
    np.testing.assert_array_equal(graph.neighbours, nearest)
    np.testing.assert_allclose(graph.distances, np.take_along_axis(between, nearest, 1))

    copies = np.bincount(node_of)
    links = neighbour_weights(between, neighbours) * np.minimum.outer(copies, copies)
    loops = copies * np.minimum(copies - 1, 14)
    np.testing.assert_allclose(graph.weighted.adjacency().toarray(), links, atol=1e-6)
    np.testing.assert_allclose(graph.weighted.degrees, links.sum(axis=1) + loops, atol=1e-5)


@pytest.mark.sampled
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock", "chebyshev"])
@pytest.mark.parametrize("shape", ["noise", "tiny clusters", "duplicates", *EXACT_SHAPES])
def test_the_graph_follows_its_definition_under_a_norm(shape, metric):
    for n, d in (1, 2), (2, 2), (3, 1), (16, 3), (150, 3), (90, 40):
        points = sample(shape, n, d)
        assert_follows_definition(graph_of(points, 15, metric), cdist(points, points, metric))


@pytest.mark.parametrize("neighbours", [2, 3, 40, 1000])
def test_the_graph_follows_its_definition_under_cosine(neighbours):
    points = sample("noise", 80, 7)[np.arange(100) % 80]
    distances = cdist(points, points, "cosine")
    distances[distances < 1e-14] = 0
    assert_follows_definition(graph_of(points, neighbours, "cosine"), distances, neighbours)


@pytest.mark.parametrize("n", [1, 2, 3, 120])
def test_the_graph_follows_its_definition_on_strings_and_distances(n):
    random = np.random.default_rng(n)
    words = ["".join(random.choice(list("ab"), random.integers(7))) for _ in range(n)]
    distances = np.array([[Levenshtein.distance(a, b) for b in words] for a in words], float)
    for data in Strings.of(words), Distances.of(distances):
        assert_follows_definition(neighbour_graph(make_space(data)), distances)


def test_a_vantage_point_tree_finds_the_same_graph():
    points = np.random.default_rng(0).integers(150, size=(FEWEST_ROWS, 2))
    space = make_space(Points.of(points), "minkowski", 3)
    assert space.norm is None
    assert pays_to_prune(space)
    graph = neighbour_graph(space)
    nodes = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    np.testing.assert_array_equal(nodes[graph.node_of], points)
    assert len(graph.neighbours) == len(nodes) < len(points)
    distances = cdist(nodes[::9], nodes, "minkowski", p=3)
    np.testing.assert_allclose(graph.distances[::9], np.sort(distances)[:, 1:15])
    listed = np.take_along_axis(distances, graph.neighbours[::9], 1)
    np.testing.assert_allclose(graph.distances[::9], listed)


@pytest.mark.parametrize("magnitude", [2.0**-1000, 2.0**1000, 2.0**1020])
def test_the_magnitude_changes_no_link(magnitude):
    points = sample("noise", 100, 5)
    plain, scaled = graph_of(points, 30), graph_of(points * magnitude, 30)
    np.testing.assert_allclose(scaled.distances / magnitude, plain.distances)
    assert scaled.dimension == pytest.approx(plain.dimension)
    for one, other in (plain, scaled), (plain.locally_scaled(15), scaled.locally_scaled(15)):
        np.testing.assert_array_equal(one.neighbours, other.neighbours)
        np.testing.assert_allclose(one.weighted.weights, other.weighted.weights)


def test_magnitudes_may_be_mixed():
    points = sample("noise", 40, 3)
    graph = graph_of(np.vstack((points * 1e-300, points[:2] * 1e300)))
    np.testing.assert_array_equal(graph.neighbours[:40], graph_of(points).neighbours)
    assert np.isfinite(graph.locally_scaled(10).weighted.degrees).all()


def test_distances_that_overflow_are_refused():
    with pytest.raises(InputError, match="overflow"):
        graph_of([[-1e308], [1e308]])


def test_fewer_neighbours_need_no_new_search():
    points = sample("small integers", 200, 4)
    assert_follows_definition(graph_of(points, 40).nearest(6), cdist(points, points), 6)


def test_local_scaling_reorders_the_lists_and_weakens_hubs():
    points = sample("noise", 300, 50)
    distances, graph = cdist(points, points), graph_of(points, 40)
    scaled = distances / np.sqrt(np.sort(distances)[:, 1:11].mean(axis=1))
    found = graph.locally_scaled(20).neighbours
    for row, listed in enumerate(graph.neighbours):
        assert found[row].tolist() == sorted(listed, key=scaled[row].__getitem__)[:19]
    assert np.bincount(found.ravel()).max() < np.bincount(graph.neighbours[:, :19].ravel()).max()


@pytest.mark.parametrize("d", [1, 2, 4])
def test_the_dimension_is_that_of_the_rows_and_not_of_their_columns(d):
    random = np.random.default_rng(d)
    points = random.random((2000, d)) @ np.linalg.qr(random.normal(size=(12, d)))[0].T
    assert graph_of(points).dimension == pytest.approx(d, rel=0.15)
    assert graph_of(points, 40).dimension == graph_of(points).dimension


@pytest.mark.usefixtures("all_graphs_large")
@pytest.mark.parametrize("shape", SHAPES)
def test_arranging_the_nodes_changes_no_link(shape):
    graph = graph_of(sample(shape, 300, 4))
    arranged = graph.arranged()
    places = arranged.node_of[graph.first_rows]
    np.testing.assert_array_equal(places[graph.node_of], arranged.node_of)
    np.testing.assert_array_equal(arranged.first_rows[places], graph.first_rows)
    links = arranged.weighted.adjacency().toarray()[np.ix_(places, places)]
    np.testing.assert_array_equal(links, graph.weighted.adjacency().toarray())


@pytest.mark.usefixtures("all_graphs_large")
@pytest.mark.parametrize(("n", "count"), [(1, 1), (30, 1), (30, 4), (30, 30), (200, 50)])
def test_groups_are_kept_apart_or_contracted(n, count):
    adjacency = random_graph(n, 0.2, 0)
    graph = WeightedGraph.of(adjacency, loops=2.0)
    groups = np.random.default_rng(0).permutation(n).astype(np.int32) % count
    within, small = graph.within(groups, np.arange(n, dtype=np.int32)), graph.contracted(groups)
    is_inside, members = groups[:, None] == groups, np.eye(count)[groups]
    np.testing.assert_array_equal(within.adjacency().toarray(), adjacency * is_inside)
    np.testing.assert_allclose(within.degrees, adjacency.sum(axis=1) + 2)
    between = members.T @ (adjacency * ~is_inside) @ members
    np.testing.assert_allclose(small.adjacency().toarray(), between)
    np.testing.assert_allclose(small.degrees, graph.degrees @ members)
    pieces = connected_components(adjacency * is_inside)[1]
    np.testing.assert_array_equal(graph.pieces(groups), pieces)


@pytest.mark.parametrize(
    "data",
    [
        Points.of(sample("small integers", 3000, 7)),
        Points.of(sample("binary", 1500, 40)),
        Distances.of_condensed(pdist(sample("small integers", 800, 5))),
    ],
)
def test_every_thread_count_gives_the_same_graph(data):
    def run(threads):
        with execution(threads):
            graph = neighbour_graph(make_space(data))
            return graph.node_of, graph.neighbours, graph.distances, *graph.weighted

    np.testing.assert_equal(run(1), run(3))
