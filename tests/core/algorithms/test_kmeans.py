from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from dendrocut.algorithms.partitional.kmeans import k_means, lloyd
from dendrocut.data.errors import InputError
from dendrocut.runtime.parallel import execution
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
