import threading
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import dendrocut
from dendrocut.algorithms.partitional.hartigan import LISTED, hartigan
from dendrocut.algorithms.partitional.kmeans import k_means
from dendrocut.algorithms.partitional.lloyd import DenseTable, lloyd
from dendrocut.algorithms.partitional.relocation import relocate
from dendrocut.algorithms.partitional.sparse_rows import SparseFinder, SparseTable
from dendrocut.algorithms.partitional.starts import sample_size, weighted_sample
from dendrocut.data import SparsePoints
from dendrocut.data.errors import InputError
from dendrocut.runtime.parallel import Stopped, execution
from dendrocut.runtime.progress import reporting_to
from tests.oracles.samples import SHAPES, sample


def squared_error(points, found):
    return ((points - found.centres[found.partition.labels]) ** 2).sum()


@pytest.mark.parametrize("steps", [1, 4, 300])
@pytest.mark.parametrize(("d", "k"), [(1, 3), (2, 8), (5, 21), (70, 9)])
def test_steps_equal_scikit_learns_from_the_same_centres(d, k, steps):
    points, weights = sample("noise", 1000, d), np.random.default_rng(k).uniform(0.1, 3, 1000)
    centres = points[:k].copy()
    peer = KMeans(k, init=centres, max_iter=steps, tol=0).fit(points, sample_weight=weights)
    nearest, _ = lloyd(points, weights, centres, steps)
    assert nearest.labels.tolist() == peer.labels_.tolist()
    np.testing.assert_allclose(centres, peer.cluster_centers_, atol=1e-12)
    assert weights @ nearest.squares == pytest.approx(peer.inertia_)


@pytest.mark.parametrize("shape", SHAPES)
def test_centres_are_means_and_rows_are_at_the_nearest(shape):
    for (n, k), orders in product([(1, 1), (2, 2), (5, 3), (40, 40), (300, 11)], [0, 1, 40]):
        points = sample(shape, n, 3)
        weights = 10 ** np.random.default_rng(n).uniform(-orders, orders, n)
        partition, centres = k_means(points, k, weights, n_init=2)
        assert partition.k == min(k, len(np.unique(points, axis=0)))
        for label, centre in enumerate(centres):
            rows = partition.labels == label
            offset = np.average(points[rows] - centre, 0, weights[rows])
            assert np.abs(offset).max() <= 1e-14 * np.abs(points[rows]).max()
        distances = cdist(points, centres)
        own = distances[np.arange(n), partition.labels]
        assert (own <= distances.min(axis=1) * (1 + 1e-9)).all()


@pytest.mark.parametrize("steps", [1, 300])
def test_a_centre_without_rows_moves_to_the_worst_served_row(steps):
    points, centres = np.array([[0.0], [1], [10], [10], [30]]), np.array([[0.0], [-5], [-5]])
    assert lloyd(points, np.ones(5), centres, steps)[0].labels.tolist() == [0, 0, 2, 2, 1]
    assert centres.ravel().tolist() == [0.5, 30, 10]


def test_the_error_is_as_low_as_scikit_learns_and_more_starts_lower_it():
    points = sample("tiny clusters", 400, 2)
    one, eight = (squared_error(points, k_means(points, 15, n_init=starts)) for starts in (1, 8))
    assert eight < one
    assert eight < 1.03 * KMeans(15, n_init=8, random_state=0).fit(points).inertia_


@pytest.mark.parametrize(
    ("factor", "offset"),
    [(2.0**-1070, 0), (2.0**1015, 0), (1, 2.0**52), (1, -(2.0**52)), (2.0**-900, [0, 0, 1e300])],
)
def test_magnitude_and_offset_do_not_matter(factor, offset):
    points = np.random.default_rng(0).integers(-99, 99, (200, 3)) * [1.0, 1, 0]
    plain, moved = (k_means(each, 6).partition for each in (points, points * factor + offset))
    assert plain.labels.tolist() == moved.labels.tolist()


def test_a_far_row_leaves_the_rest_resolved_or_is_refused():
    points = np.array([[0.0], [1], [10], [11], [1e250]])
    assert k_means(points, 3).partition.labels.tolist() == [0, 0, 1, 1, 2]
    points[:4] *= 1e-200
    with pytest.raises(InputError, match="magnitudes"):
        k_means(points, 3)


@pytest.mark.parametrize("starts", [1, 4])
def test_the_seed_decides_and_the_threads_do_not(starts):
    def centres(threads, seed):
        with execution(threads):
            found = k_means(sample("noise", 20_000, 20), 12, n_init=starts, max_iter=9, seed=seed)
        return found.centres.tobytes()

    assert centres(1, 0) == centres(3, 0) != centres(3, 1)


def means_of(points, weights, labels):
    return np.array([np.average(points[labels == c], 0, weights[labels == c]) for c in set(labels)])


def error_of(points, weights, labels):
    return weights @ ((points - means_of(points, weights, labels)[labels]) ** 2).sum(axis=1)


def slow_hartigan(points, weights, labels, steps):
    """Each row in turn tries every cluster, and the whole error is summed anew for each."""
    labels, k = labels.copy(), labels.max() + 1
    for _, row in product(range(steps), range(len(points))):
        if (labels == labels[row]).sum() > 1:
            tries = (np.where(np.arange(len(points)) == row, label, labels) for label in range(k))
            labels = min(labels, *tries, key=lambda each: error_of(points, weights, each))
    return labels


def weighted_rows(n, d, seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(n, d)) * (random.random((n, d)) < 0.6)
    return points, random.uniform(0.2, 1, n)


@pytest.mark.parametrize("shape", SHAPES)
def test_lloyds_steps_equal_their_definition(shape):
    points, weights = sample(shape, 200, 3), np.random.default_rng(0).uniform(0.1, 1, 200)
    centres = k_means(points, 5, weights, n_init=1, max_iter=1).centres
    expected = centres.copy()
    for _ in range(6):
        expected = means_of(points, weights, cdist(points, expected).argmin(axis=1))
    lloyd(points, weights, centres, 6)
    np.testing.assert_allclose(centres, expected, atol=1e-12 * np.abs(points).max())


@pytest.mark.parametrize(("n", "k", "steps"), [(3, 2, 1), (30, 3, 3), (24, 10, 2)])
def test_sparse_steps_equal_hartigans_definition(n, k, steps):
    points, weights = weighted_rows(n, 12, seed=n)
    centres = points[:k].copy()
    labels = slow_hartigan(points, weights, cdist(points, centres).argmin(axis=1), steps)
    nearest, _ = SparseTable(SparsePoints.of(points), weights).descend(centres, steps, 0.0)
    np.testing.assert_allclose(centres, means_of(points, weights, labels), atol=1e-12)
    squares = cdist(points, centres, "sqeuclidean")
    assert nearest.labels.tolist() == squares.argmin(axis=1).tolist()
    np.testing.assert_allclose(nearest.squares, squares.min(axis=1), atol=1e-12)


def test_dense_steps_equal_hartigans_definition_while_the_lists_hold_the_best_cluster():
    (points, weights), k = weighted_rows(40, 5, seed=0), LISTED + 1
    labels = cdist(points, points[:k]).argmin(axis=1)
    expected, means = slow_hartigan(points, weights, labels, 2), means_of(points, weights, labels)
    assert expected.tolist() != labels.tolist()
    hartigan(points, weights, labels, means, 2, 0.0)
    assert labels.tolist() == expected.tolist()
    np.testing.assert_allclose(means, means_of(points, weights, labels), atol=1e-12)


def test_a_spare_centre_is_relocated_to_two_groups_that_share_one():
    points, weights = np.array([[0.0], [1], [2], [3], [50], [51], [70], [71]]), np.ones(8)
    labels, everyone = np.array([0, 0, 1, 1, 2, 2, 2, 2]), np.tile(np.arange(3), (3, 1))
    assert relocate(points, weights, labels, means_of(points, weights, labels), everyone) == 1
    assert error_of(points, weights, labels) == 6
    assert not relocate(points, weights, labels, means_of(points, weights, labels), everyone)


@pytest.mark.parametrize("shape", SHAPES)
def test_relocation_never_raises_the_error_or_empties_a_cluster(shape):
    points, weights = sample(shape, 120, 3), np.random.default_rng(0).uniform(0.1, 1, 120)
    labels, everyone = np.arange(120) % 20, np.tile(np.arange(20), (20, 1))
    before = error_of(points, weights, labels)
    relocate(points, weights, labels, means_of(points, weights, labels), everyone)
    assert len(set(labels)) == 20
    assert error_of(points, weights, labels) <= before * (1 + 1e-12)


def test_sparse_rows_that_rounding_cannot_part_are_refused():
    with pytest.raises(InputError, match="give the rows dense"):
        k_means(SparsePoints.of([[0, 0], [1e9, 0], [1e9, 1]]), 3)


@pytest.mark.parametrize("shape", [each for each in SHAPES if each != "tight and far apart"])
def test_sparse_rows_end_at_their_nearest_means(shape):
    for n, k in (1, 1), (2, 2), (5, 3), (40, 40), (300, 11):
        points = np.hstack([sample(shape, n, 3), np.zeros((n, 2))])
        weights = np.random.default_rng(n).uniform(0.1, 10, n)
        partition, centres = k_means(SparsePoints.of(points), k, weights, n_init=2)
        assert partition.k == min(k, len(np.unique(points, axis=0)))
        expected = means_of(points, weights, partition.labels)
        np.testing.assert_allclose(centres, expected, atol=1e-12 * np.abs(points).max())
        distances = cdist(points, centres)
        for labels in partition.labels, SparseFinder(centres).nearest(SparsePoints.of(points)):
            assert (distances[np.arange(n), labels] <= distances.min(axis=1) * (1 + 1e-6)).all()


@pytest.mark.parametrize(("factor", "offset"), [(2.0**-900, 0), (2.0**1015, 0), (1, 2.0**40)])
def test_magnitude_and_the_offset_of_a_full_column_do_not_matter_to_sparse_rows(factor, offset):
    points = np.random.default_rng(0).integers(-99, 99, (200, 3)) * [1.0, 1, 0]
    moved = SparsePoints.of(points * factor + [offset, 0, 0])
    partition, centres = k_means(moved, 6)
    assert partition.labels.tolist() == k_means(SparsePoints.of(points), 6)[0].labels.tolist()
    assert SparseFinder(centres).nearest(moved).tolist() == partition.labels.tolist()


def large(kind):
    """Rows and a k for each way in which a sample's centres are refined."""
    random = np.random.default_rng(0)
    if kind == "sparse":
        return SparsePoints.of(random_array((6000, 2000), density=0.04, rng=random)), 20
    n, d, k = {"few centres": (30_000, 40, 8), "many centres": (6000, 40, 60)}[kind]
    return random.normal(size=(k, d))[random.integers(k, size=n)] + random.normal(size=(n, d)), k


@pytest.mark.parametrize("kind", ["few centres", "many centres", "sparse"])
def test_sampled_starts_end_as_low_as_scikit_learn_on_any_number_of_threads(kind):
    points, k = large(kind)
    rows = points.dense().values if kind == "sparse" else points
    assert sample_size(len(rows), np.count_nonzero(rows), k) < len(rows)
    weights, found = np.random.default_rng(0).uniform(0.1, 3, len(rows)), []
    for threads in 1, 3:
        with execution(threads):
            found.append(k_means(points, k, weights, may_sample=True))
    assert found[0].centres.tobytes() == found[1].centres.tobytes()
    labels = found[0].partition.labels
    assert labels.tolist() == cdist(rows, found[0].centres).argmin(axis=1).tolist()
    peer = KMeans(k, random_state=0).fit(
        csr_array(rows) if kind == "sparse" else rows, None, weights
    )
    assert error_of(rows, weights, labels) <= peer.inertia_ * (1 + 1e-9)


@pytest.mark.parametrize("kind", ["few centres", "many centres", "sparse"])
def test_the_refinement_reports_progress_and_can_be_stopped(kind):
    (points, k), stop = large(kind), threading.Event()

    def listen(_, total):
        if total != 8:
            stop.set()

    with pytest.raises(Stopped), execution(stop=stop), reporting_to(listen):
        k_means(points, k, may_sample=True)


def test_a_sample_keeps_a_few_far_rows_at_their_own_mass():
    points = np.random.default_rng(0).normal(size=(50_000, 2))
    points[[7, 20_000, 40_000]] += 1e4
    drawn = weighted_sample(DenseTable(points, np.ones(50_000)), 5, 1000, seed=0)
    is_far = drawn.points[:, 0] > 100
    assert drawn.masses[is_far].sum() / drawn.masses.sum() == pytest.approx(3 / 50_000, rel=0.1)


@pytest.mark.parametrize("distinct", [1, 39, 40, 41])
def test_a_large_table_of_few_distinct_rows_has_a_cluster_for_each(distinct):
    points = np.zeros((6000, 41))
    points[:distinct] = np.tri(distinct, 41, -1)
    assert k_means(points, 40, may_sample=True).partition.k == min(40, distinct)


def test_rows_too_wide_to_be_dense_are_clustered_described_and_saved(tmp_path):
    n, d, topics = 3000, 100_000, np.arange(3000) % 3
    columns = np.random.default_rng(0).integers(30, size=(n, 10)) + 1000 * topics[:, None]
    rows = csr_array((np.ones(10 * n), (np.arange(n).repeat(10), columns.ravel())), (n, d))
    weights = np.random.default_rng(0).uniform(1, 2, n)
    found = dendrocut.cluster(rows, "kmeans", k=3, weights=weights)
    assert found.labels.tolist() == topics.tolist()
    mean = weights[::3] @ rows[::3] / weights[::3].sum()
    np.testing.assert_allclose(found.clusters()[0]["center"], mean)
    saved = dendrocut.load(found.save(tmp_path / "model.dendrocut"))
    for model, new in product([found, saved], [rows[:9] * 1.01, rows[:9].toarray() * 1.01]):
        assert model.predict(new).tolist() == topics[:9].tolist()
