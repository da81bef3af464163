import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN, HDBSCAN
from sklearn.metrics import adjusted_rand_score

import dendrocut
from dendrocut.algorithms.density import dbscan, hdbscan
from dendrocut.algorithms.density.from_pairs import dbscan_of_pairs
from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.mst import SpanningTree, minimum_spanning_tree
from dendrocut.neighbors.close import close_pairs
from tests.oracles.density import by_first_appearance, slow_dbscan, slow_hdbscan
from tests.oracles.samples import SHAPES, sample


def tree_of(points, min_samples, metric="euclidean"):
    return minimum_spanning_tree(make_space(Points.of(points), metric), min_samples=min_samples)


def column(*values):
    return np.array(values, float)[:, None]


def chain(weights):
    rows = np.arange(len(weights), dtype=np.int32)
    return SpanningTree.of(np.column_stack([rows, rows + 1]), np.array(weights, float), "given")


def awkward_cases(shape):
    """Under Chebyshev's distance both sides see the very same numbers, and so the same ties."""
    for n in (1, 2, 3, 6, 25, 60):
        points = sample(shape, n, 2)
        distances = cdist(points, points, "chebyshev")
        for min_samples in {1, min(2, n), min(5, n)}:
            yield tree_of(points, min_samples, "chebyshev"), distances, min_samples


def grid_points(seed):
    return np.random.default_rng(seed).integers(14, size=(90, 2)).astype(float)


def assert_hdbscan_is_as_defined(tree, distances, min_cluster_size, min_samples):
    found = hdbscan(tree, min_cluster_size)
    labels, strengths = slow_hdbscan(distances, min_cluster_size, min_samples)
    assert found.partition.labels.tolist() == labels
    assert found.strengths == pytest.approx(strengths, rel=1e-12, abs=0)
    assert bool(found.partition.warnings) == (max(labels) < 0)


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("shape", SHAPES)
def test_hdbscan_follows_its_definition(shape):
    for tree, distances, min_samples in awkward_cases(shape):
        for min_cluster_size in (2, 5):
            assert_hdbscan_is_as_defined(tree, distances, min_cluster_size, min_samples)


@pytest.mark.parametrize("shape", SHAPES)
def test_dbscan_follows_its_definition(shape):
    for tree, distances, min_samples in awkward_cases(shape):
        radii = np.unique(tree.weights[tree.weights > 0]).tolist()
        for eps in [1e-30, *radii[:: 1 + len(radii) // 5], 1e30]:
            found, labels = dbscan(tree, eps), slow_dbscan(distances, eps, min_samples)
            assert found.labels.tolist() == labels
            assert bool(found.warnings) == (max(labels) < 0)


@pytest.mark.parametrize("seed", range(12))
def test_both_follow_their_definitions_where_most_weights_tie(seed):
    points, min_samples = grid_points(seed), 1 + seed % 6
    tree, distances = tree_of(points, min_samples, "manhattan"), cdist(points, points, "cityblock")
    assert_hdbscan_is_as_defined(tree, distances, 4, min_samples)
    for eps in (1, 2):
        assert dbscan(tree, eps).labels.tolist() == slow_dbscan(distances, eps, min_samples)


@pytest.mark.parametrize("seed", range(8))
def test_hdbscan_ignores_the_order_of_rows(seed):
    points, order = grid_points(seed), np.random.default_rng(seed).permutation(90)
    found, shuffled = (hdbscan(tree_of(rows, 1 + seed % 4), 4) for rows in (points, points[order]))
    assert by_first_appearance(found.partition.labels[order]) == shuffled.partition.labels.tolist()
    assert found.strengths[order].tolist() == shuffled.strengths.tolist()


@pytest.mark.parametrize("min_samples", [1, 2])
@pytest.mark.parametrize("shape", ["noise", "blobs", "tiny clusters"])
def test_hdbscan_equals_scikit_learn_where_no_weights_tie(shape, min_samples):
    points = sample(shape, 400, 3)
    found = hdbscan(tree_of(points, min_samples), 6)
    theirs = HDBSCAN(min_cluster_size=6, min_samples=min_samples, copy=True).fit(points)
    assert found.partition.labels.tolist() == by_first_appearance(theirs.labels_)
    assert found.strengths == pytest.approx(theirs.probabilities_)


@pytest.mark.parametrize("shape", ["blobs", "tiny clusters", "duplicates"])
def test_hdbscan_is_close_to_scikit_learn_where_weights_tie(shape):
    points = sample(shape, 400, 3)
    labels = hdbscan(tree_of(points, 5), 5).partition.labels
    assert adjusted_rand_score(labels, HDBSCAN(copy=True).fit_predict(points)) > 0.9


@pytest.mark.parametrize("min_samples", [1, 4, 9])
@pytest.mark.parametrize(("shape", "eps"), [("noise", 0.2), ("blobs", 0.03), ("duplicates", 0.2)])
def test_dbscan_has_the_core_clusters_and_the_noise_of_scikit_learn(shape, eps, min_samples):
    points = sample(shape, 400, 2)
    labels = dbscan(tree_of(points, min_samples), eps).labels
    theirs = DBSCAN(eps=eps, min_samples=min_samples).fit(points)
    core = theirs.core_sample_indices_
    assert by_first_appearance(labels[core]) == by_first_appearance(theirs.labels_[core])
    assert np.array_equal(labels < 0, theirs.labels_ < 0)


@pytest.mark.parametrize(
    ("left", "right"),
    [((-9, -12, -15, -18), (10, 11, 12, 13)), ((-10, -11, -12, -13), (10, 13, 16, 19))],
    ids=["nearer", "as near but denser"],
)
def test_a_border_row_picks_its_side_in_any_order(left, right):
    points = column(0, *left, *right)
    for seed in range(6):
        order = np.random.default_rng(seed).permutation(9)
        labels = dbscan(tree_of(points[order], 4), 10).labels[np.argsort(order)]
        assert labels[0] == labels[1] != labels[5]


def test_a_row_that_ties_with_a_split_belongs_to_neither_side():
    assert hdbscan(chain([1, 5, 5, 1]), 2).partition.labels.tolist() == [0, 0, -1, 1, 1]


def test_a_cluster_as_stable_as_its_children_is_kept():
    # The first four rows have 4 (1/3 - 1/6) together, and 4 (1/2 - 1/3) as two pairs.
    assert hdbscan(chain([2, 3, 2, 6, 1]), 2).partition.sizes.tolist() == [4, 2]
    assert hdbscan(chain([1.999, 3, 2, 6, 1]), 2).partition.sizes.tolist() == [2, 2, 2]


def test_duplicates_leave_the_other_strengths_graded():
    found = hdbscan(tree_of(column(0, 0, 0, 1, 3, 7, 100, 100, 100), 1), 3)
    assert found.strengths.tolist() == [1, 1, 1, 1, 0.5, 0.25, 1, 1, 1]


@pytest.mark.parametrize("scale", [2.0**-1060, 2.0**1000])
def test_hdbscan_is_the_same_at_any_magnitude(scale):
    weights = np.random.default_rng(0).integers(1, 1000, 300)
    plain, scaled = hdbscan(chain(weights)), hdbscan(chain(weights * scale))
    assert plain.partition.k > 1
    assert scaled.partition.labels.tolist() == plain.partition.labels.tolist()
    assert scaled.strengths.tolist() == plain.strengths.tolist()


def test_magnitudes_may_differ_within_one_tree():
    tiny, huge = np.array([2, 3, 2, 4, 1]) * 1e-310, np.array([1, 3, 1, 4, 1]) * 1e300
    found = hdbscan(chain([*tiny, 1e305, *huge]), 2)
    assert found.partition.sizes.tolist() == [2, 2, 2, 2, 2, 2]
    assert found.strengths.tolist() == [1] * 12


def test_a_deep_tree_needs_no_recursion():
    weights = np.ones(99_999)
    weights[1::2] = np.arange(10, 50_009)
    assert hdbscan(chain(weights), 2).partition.k == 50_000


def test_a_size_beyond_any_integer_type_leaves_only_noise():
    assert hdbscan(chain([1, 2]), 10**30).partition.labels.tolist() == [-1, -1, -1]


def test_senseless_settings_are_refused():
    with pytest.raises(InputError, match="min_cluster_size"):
        hdbscan(chain([1]), 1)
    with pytest.raises(InputError, match="eps"):
        dbscan(chain([1]), float("nan"))


@pytest.mark.parametrize("min_samples", [1, 2, 4, 6, 9])
def test_dbscan_from_pairs_is_as_defined_with_ties_and_copies(min_samples):
    for points in column(0), column(0, 0), column(0, 5), *map(grid_points, range(12)):
        data, distances = Points.of(points), cdist(points, points, "cityblock")
        for eps in 1, 2:
            close = close_pairs(data, make_space(data, "manhattan"), "manhattan", eps)
            groups, is_core = dbscan_of_pairs(close, min(min_samples, len(points)))
            expected = slow_dbscan(distances, eps, min(min_samples, len(points)))
            assert by_first_appearance(groups.tolist()) == expected
            counts = (distances <= eps).sum(axis=1)
            assert is_core.tolist() == (counts >= min(min_samples, len(points))).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_dbscan_of_wide_rows_is_that_of_the_tree_with_few_close_pairs_or_many(metric):
    random = np.random.default_rng(0)
    centres = random.normal(size=(400, 384))[random.integers(400, size=5200)]
    points = (centres + random.normal(0, 0.3, centres.shape)).astype(np.float32)
    points[:50] = points[50:100]
    tree = tree_of(points, 5, metric)
    middle = float(np.median(tree.cores))
    for eps in middle / 100, middle, float(tree.cores.max()) * 1.1:
        found = dendrocut.cluster(points, "dbscan", eps=eps, metric=metric)
        expected = dbscan(tree, eps)
        np.testing.assert_array_equal(found.labels, expected.labels)
        assert ("all_noise" in [each.code for each in found.warnings]) == (eps < middle)
        np.testing.assert_array_equal(found.predict(points[:200]), expected.labels[:200])
