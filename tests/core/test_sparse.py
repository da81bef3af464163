import numpy as np
import pytest
from scipy.sparse import coo_array, csr_array
from scipy.spatial.distance import squareform

import dendrocut
from dendrocut.data import Distances, Pairs, SparsePoints
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.distances.matrix import distance_matrix
from dendrocut.features.projection import principal_components, sparse_components
from dendrocut.methods.registry import METHODS
from dendrocut.mst import minimum_spanning_tree
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.runtime.parallel import execution
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import Partition

METRICS = ["cosine", "euclidean", "sqeuclidean", "manhattan", "jaccard"]
VALUES = {
    "binary": lambda random, size: np.ones(size),
    "counts": lambda random, size: random.integers(1, 4, size).astype(float),
    "signed": lambda random, size: random.normal(size=size),
    "uneven": lambda random, size: 10.0 ** random.uniform(-40, 20, size),
}
# Too many cells to be made dense unasked.
WIDE = 2**21


def sparse_rows(n, d, metric, values="counts", most=4):
    """With common and rare columns, copies and, where the metric allows, empty rows."""
    random = np.random.default_rng(n)
    rows = np.arange(n).repeat(random.integers(metric == "cosine", most + 1, n))
    columns = (d * random.random(len(rows)) ** 3).astype(int)
    matrix = csr_array((VALUES[values](random, len(rows)), (rows, columns)), (n, d))
    return SparsePoints.of(matrix[random.integers(n, size=n)])


def topics(n=150):
    """Row i is on the topic i % 3."""
    random = np.random.default_rng(0)
    rows = np.arange(n).repeat(25)
    columns = random.integers(40, size=len(rows)) + 35 * (rows % 3)
    return csr_array((1 + random.random(len(rows)), (rows, columns)), (n, WIDE))


def random_pairs(n, count, levels=None):
    random = np.random.default_rng(count)
    ends = random.integers(n, size=(count, 2))
    values = random.integers(levels, size=count) if levels else random.random(count)
    full = np.full((n, n), max(1.0, values[ends[:, 0] != ends[:, 1]].max(initial=0)))
    np.minimum.at(full, tuple(ends.T), values)
    full = np.minimum(full, full.T)
    np.fill_diagonal(full, 0)
    return Pairs.of(n, ends, values, farthest=1), full


def as_matrix(pairs):
    return csr_array((pairs.distances, pairs.others, pairs.offsets), (pairs.n, pairs.n))


def assert_same_tree(found, expected):
    np.testing.assert_array_equal(found.ends, expected.ends)
    np.testing.assert_array_equal(found.weights, expected.weights)
    np.testing.assert_array_equal(found.cores, expected.cores)


@pytest.mark.parametrize("values", VALUES)
@pytest.mark.parametrize("metric", [*METRICS, "chebyshev", "gower"])
def test_distances_are_those_of_the_dense_rows(metric, values):
    points = sparse_rows(80, 60, metric, values)
    found, expected = (
        distance_matrix(make_space(data, metric)).values for data in (points, points.dense())
    )
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-30 * (metric == "cosine"))


@pytest.mark.parametrize("factor", [1e-300, 1e300])
def test_the_unit_of_the_values_does_not_matter(factor):
    space = make_space(SparsePoints.of(np.array([[3, 0], [0, 4], [3, 4]]) * factor))
    np.testing.assert_allclose(distance_matrix(space).values / factor, [5, 4, 3])


def test_an_empty_row_has_no_cosine_distance():
    with pytest.raises(InputError, match="Row 1 is all zeros"):
        make_space(SparsePoints.of(np.array([[1, 0], [0, 0]])), "cosine")


@pytest.mark.sampled
@pytest.mark.parametrize("values", VALUES)
@pytest.mark.parametrize("metric", METRICS)
def test_the_index_gives_the_tree_that_measuring_every_pair_gives(metric, values):
    for n, d in (1, 1), (2, 1), (3, 9), (40, 8), (300, 100), (300, 10**6):
        space = make_space(sparse_rows(n, d, metric, values), metric)
        for min_samples in {1, min(n, 5), min(n, 20)}:
            expected = minimum_spanning_tree(space, "prim", min_samples)
            found = minimum_spanning_tree(space, min_samples=min_samples)
            assert found.algorithm == "inverted_index"
            assert_same_tree(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["cosine", "manhattan", "jaccard"])
def test_rows_beyond_one_block_give_that_tree_on_any_threads(metric):
    space = make_space(sparse_rows(9000, 20_000, metric), metric)
    expected = minimum_spanning_tree(space, "prim")
    for threads in 1, 3:
        with execution(threads):
            assert_same_tree(minimum_spanning_tree(space), expected)


@pytest.mark.parametrize("values", ["binary", "counts"])
@pytest.mark.parametrize("metric", METRICS)
def test_rows_with_nothing_in_common_are_not_all_measured(metric, values):
    n = 2000
    matrix = coo_array((VALUES[values](np.random.default_rng(0), n), (range(n), range(n))))
    tree = minimum_spanning_tree(make_space(SparsePoints.of(matrix), metric))
    assert tree.distance_evaluations < 50 * n


@pytest.mark.parametrize("values", ["binary", "counts", "signed"])
@pytest.mark.parametrize("metric", METRICS)
def test_neighbours_are_the_nearest_and_then_the_first(metric, values):
    space = make_space(sparse_rows(200, 400, metric, values), metric).without_units()
    table = squareform(distance_matrix(space).values)
    graph = neighbour_graph(space)
    np.testing.assert_array_equal(graph.first_rows[graph.node_of], table.argmin(axis=1))
    between = table[np.ix_(graph.first_rows, graph.first_rows)]
    np.testing.assert_array_equal(graph.neighbours, between.argsort(kind="stable")[:, 1:15])

    targets, sources = np.split(np.arange(200, dtype=np.int32), [150])
    nearest, distances = nearest_among(space, sources, targets)
    np.testing.assert_array_equal(nearest, table[150:, :150].argmin(axis=1))
    np.testing.assert_array_equal(distances, table[150:, :150].min(axis=1))


@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
def test_exemplars_and_components_are_those_of_the_dense_rows(metric):
    points = SparsePoints.of(topics(900)[:, :110])
    partition = Partition.of(np.arange(900, dtype=np.int32) % 3)
    np.testing.assert_allclose(
        exemplars(make_space(points, metric), partition),
        exemplars(make_space(points.dense(), metric), partition),
    )
    expected = principal_components(points.dense().values)
    np.testing.assert_allclose(sparse_components(points.matrix()), expected, atol=1e-5)


@pytest.mark.parametrize(
    "rows", [[[0, 0]], [[1, 2, 3]] * 4, [[1, 0, 2], [0, 3, 0]], [[1], [2], [4]], np.diag([1, 2, 4])]
)
def test_components_of_tiny_data(rows):
    rows = np.array(rows, float)
    np.testing.assert_allclose(
        sparse_components(csr_array(rows)), principal_components(rows), atol=1e-9
    )


@pytest.mark.sampled(most=8)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_labels_of_the_dense_rows(method):
    kind = METHODS[method]
    options = dict(kind.traits.warm_up_parameters) | ({"k": 3} if kind.traits.takes_cut else {})
    options |= {"divisive_ward": {"max_clusters": 3}, "dbscan": {"eps": 9.0}}.get(method, {})
    width = 50 if method == "model_based" else min(100, kind.traits.most_columns)
    dense = topics()[:, :width].toarray()
    needs_dense = kind.traits.reads_values or method in ("generalized_centroid", "latent_classes")
    sparse = csr_array(dense)
    sparse.resize(150, width if needs_dense else WIDE)
    found = dendrocut.cluster(sparse, method, **options)
    expected = dendrocut.cluster(dense, method, scale="none", **options)
    np.testing.assert_array_equal(found.labels, expected.labels)
    np.testing.assert_array_equal(found.predict(sparse * 1.01), expected.predict(dense * 1.01))


def test_new_rows_may_come_in_either_form():
    sparse = topics()[:, :10_000]
    for known, new in (sparse, sparse.toarray()), (sparse.toarray(), sparse):
        found = dendrocut.cluster(known, "genie", k=3, metric="cosine")
        np.testing.assert_array_equal(found.predict(new * 3), np.arange(150) % 3)


def test_sparse_data_is_scaled_only_when_told_how():
    dense = np.random.default_rng(0).random((50, 4)) * [1, 1, 1, 1000]
    assert dendrocut.cluster(dense, k=2).scale == "zscore"
    assert dendrocut.cluster(csr_array(dense), k=2).scale == "none"
    found, expected = (
        dendrocut.cluster(rows, "ward", k=4, scale="zscore") for rows in (csr_array(dense), dense)
    )
    np.testing.assert_array_equal(found.labels, expected.labels)


@pytest.mark.parametrize("levels", [None, 4])
@pytest.mark.parametrize(("n", "count"), [(1, 0), (2, 1), (9, 0), (9, 5), (60, 40), (60, 900)])
def test_pairs_give_the_tree_of_the_full_matrix(n, count, levels):
    pairs, full = random_pairs(n, count, levels)
    space, whole = make_space(pairs), make_space(Distances.of(full))
    np.testing.assert_array_equal(distance_matrix(space).values, squareform(full))
    for min_samples in {1, min(n, 2), min(n, 6), n}:
        found, expected = (
            minimum_spanning_tree(one, "auto", min_samples) for one in (space, whole)
        )
        assert found.algorithm == "kruskal"
        assert_same_tree(found, expected)
        np.testing.assert_array_equal(found.neighbours, expected.neighbours)


@pytest.mark.parametrize("method", ["single", "genie", "average", "complete", "ward", "hdbscan"])
def test_pairs_give_the_hierarchy_of_the_full_matrix(method):
    pairs, full = random_pairs(70, 150)
    found, expected = (
        dendrocut.cluster(data, method, metric="precomputed").hierarchy.linkage()
        for data in (as_matrix(pairs), np.minimum(full, pairs.distances.max()))
    )
    np.testing.assert_array_equal(found, expected)


def test_a_complete_list_gives_the_graph_of_the_matrix():
    pairs, full = random_pairs(30, 9000)
    found, expected = (neighbour_graph(make_space(data)) for data in (pairs, Distances.of(full)))
    np.testing.assert_array_equal(
        found.weighted.adjacency().toarray(), expected.weighted.adjacency().toarray()
    )


@pytest.mark.parametrize("method", ["leiden", "auto"])
@pytest.mark.parametrize("is_weighted", [True, False])
def test_small_groups_are_found_and_lone_items_stay_alone(method, is_weighted):
    groups = np.append(np.arange(200) // 5, np.arange(40, 60))
    first, second = np.triu(groups[:, None] == groups, 1).nonzero()
    values = np.random.default_rng(0).random(len(first)) if is_weighted else np.ones(len(first))
    matrix = coo_array((values, (first, second)), (220, 220))
    found = dendrocut.cluster(matrix, method, metric="precomputed")
    np.testing.assert_array_equal(found.labels, groups)
    assert not found.warnings


@pytest.mark.sampled
@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("k", [2, "auto"])
@pytest.mark.parametrize("method", ["auto", "leiden", "paris", "spectral", "layout_ward", "genie"])
@pytest.mark.parametrize(("n", "count"), [(2, 0), (5, 2), (50, 0), (90, 30), (300, 700)])
def test_graph_methods_take_short_lists_and_many_parts(n, count, method, k):
    pairs = as_matrix(random_pairs(n, count, levels=5)[0])
    found = dendrocut.cluster(pairs, method, k=k, metric="precomputed")
    assert len(found.labels) == n
    assert found.k == (len(set(found.labels)) if k == "auto" else k)
    assert found.hierarchy is None or np.isfinite(found.hierarchy.heights).all()


def test_paris_takes_a_hub_with_its_leaves_one_by_one():
    """Each of the 2 (n - 1) ends of links weighs 1, and the hub gains one with each leaf."""
    n = 50
    star = coo_array((np.ones(n - 1), (np.zeros(n - 1, int), np.arange(1, n))), (n, n))
    tree = dendrocut.cluster(star, "paris", metric="precomputed").hierarchy
    np.testing.assert_allclose(tree.heights, np.arange(n - 1, 2 * n - 2) / (2 * n - 2))
