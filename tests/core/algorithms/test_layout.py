import numpy as np
import pytest
from sklearn.metrics import silhouette_score
from sklearn.neighbors import KNeighborsClassifier

from dendrocut.algorithms.graph.layout import graph_layout
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.parallel import execution
from tests.oracles.samples import SHAPES, embedding, sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def laid_out(points, dimensions=2, **options):
    space = make_space(Points.of(points))
    graph = neighbour_graph(space)
    return graph_layout(graph, space, dimensions, **options)[graph.node_of]


@pytest.mark.parametrize("dimensions", [2, 4])
def test_touching_clusters_come_apart(dimensions):
    points, classes = embedding(6, 100)
    assert silhouette_score(points, classes) < 0.2
    assert silhouette_score(laid_out(points, dimensions), classes) > 0.6


def test_a_large_graph_comes_apart_from_its_contraction_on_any_threads():
    points, classes = embedding(6, 17_000, d=3, spread=20)
    with execution(1):
        places = laid_out(points, epochs=30)
    with execution(3):
        np.testing.assert_array_equal(laid_out(points, epochs=30), places)
    regions = KNeighborsClassifier(10).fit(places[::7], classes[::7])
    assert regions.score(places[1::49], classes[1::49]) > 0.99


def test_the_seed_decides_and_the_threads_do_not():
    def run(threads, seed):
        with execution(threads):
            return laid_out(embedding(5, 300)[0], epochs=20, seed=seed)

    np.testing.assert_array_equal(run(1, 0), run(3, 0))
    assert (run(1, 0) != run(1, 1)).any()


@pytest.mark.parametrize("n", [1, 2, 3, 100])
@pytest.mark.parametrize("shape", SHAPES)
def test_distinct_rows_get_distinct_finite_places(shape, n):
    points = sample(shape, n, 4)
    places = laid_out(points)
    assert places.shape == (n, 2)
    assert np.isfinite(places).all()
    assert len(np.unique(places, axis=0)) == len(np.unique(points, axis=0))


@pytest.mark.parametrize("magnitude", [1e-300, 1e300, 1.5e308])
def test_any_magnitude_will_do_even_if_far_distances_overflow(magnitude):
    sides = np.arange(60) % 2
    points = (2 * sides[:, None] - 1 + 0.01 * sample("noise", 60, 3)) * magnitude
    assert silhouette_score(laid_out(points), sides) > 0.6
