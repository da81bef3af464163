import numpy as np
import pytest
from sklearn import metrics

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.runtime.parallel import execution
from dendrocut.scores import NoScoreError, calinski_harabasz, davies_bouldin, silhouette
from dendrocut.scores.exemplars import exemplars
from dendrocut.tree import Partition


def all_scores(values, labels, metric="euclidean"):
    points, partition = Points.of(values), Partition.of(np.array(labels, np.int32))
    return [
        silhouette(make_space(points, metric), partition).value,
        calinski_harabasz(points, partition),
        davies_bouldin(points, partition),
    ]


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "manhattan", "cosine"])
@pytest.mark.parametrize("k", [2, 7, 50])
def test_scores_match_scikit_learn_on_the_rows_that_are_not_noise(metric, k):
    rng = np.random.default_rng(k)
    values, labels = rng.normal(size=(90, 3)), rng.integers(-1, k, 90)
    values[1], labels[1] = values[0], labels[0]
    kept = values[labels >= 0], labels[labels >= 0]
    expected = [
        metrics.silhouette_score(*kept, metric=metric),
        metrics.calinski_harabasz_score(*kept),
        metrics.davies_bouldin_score(*kept),
    ]
    assert all_scores(values, labels, metric) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("factor", "shift"), [(1e300, 0), (1e-300, 0), (1, 1e15)])
def test_scores_do_not_depend_on_units(factor, shift):
    values, labels = np.array([[0.0], [1], [3], [14], [18]]), [0, 0, 0, 1, 1]
    assert all_scores(values * factor + shift, labels) == pytest.approx(all_scores(values, labels))


def test_a_sampled_silhouette_depends_on_the_seed_and_not_on_the_threads():
    rng = np.random.default_rng(0)
    labels = rng.integers(0, 3, 3000, np.int32)
    space = make_space(Points.of(rng.normal(size=(3000, 2)) + 3 * labels[:, None]))

    def sampled(seed, threads):
        with execution(threads=threads):
            return silhouette(space, Partition.of(labels), seed=seed, exact_rows=1500)

    exact, estimate = silhouette(space, Partition.of(labels)), sampled(0, 1)
    assert (exact.exact, exact.rows, estimate.exact, estimate.rows) == (True, 3000, False, 1000)
    assert estimate.value == pytest.approx(exact.value, abs=0.02)
    assert estimate == sampled(0, 3) != sampled(1, 3)


@pytest.mark.parametrize("labels", [[0, 0, 0], [0, 1, 2], [-1, -1, -1], [0, 0, -1]])
def test_scores_need_two_clusters_and_a_pair_of_rows(labels):
    points, partition = Points.of([[0], [1], [2]]), Partition.of(np.array(labels, np.int32))
    for score, data in (
        (silhouette, make_space(points)),
        (calinski_harabasz, points),
        (davies_bouldin, points),
    ):
        with pytest.raises(NoScoreError):
            score(data, partition)


def test_identical_rows_give_no_nan():
    points, partition = Points.of([[0.1]] * 4), Partition.of(np.array([0, 0, 0, 1], np.int32))
    assert silhouette(make_space(points), partition).value == 0
    for score in (calinski_harabasz, davies_bouldin):
        with pytest.raises(NoScoreError, match="no finite value"):
            score(points, partition)


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_the_exemplar_is_the_same_in_any_unit(unit):
    space = make_space(Points.of(np.array([[0], [9], [5], [10]]) * unit), "manhattan")
    assert exemplars(space, Partition.of(np.zeros(4, np.int32)))[0].tolist() == [2]


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
@pytest.mark.parametrize("width", [4, 3000, 20_000])
def test_the_exemplar_is_nearest_to_the_mean_in_blocks_of_any_size(width, unit):
    random = np.random.default_rng(0)
    points, labels = random.normal(size=(200, width)), random.integers(-1, 5, 200, np.int32)
    points[labels == 2] = 0
    points[labels == 3] *= 1000
    partition = Partition.of(labels)
    found = exemplars(make_space(Points.of(points * unit)), partition)[0]
    for cluster, exemplar in enumerate(found):
        rows = np.flatnonzero(partition.labels == cluster)
        gaps = np.linalg.norm(points[rows] - points[rows].mean(axis=0), axis=1)
        assert exemplar == rows[gaps.argmin()]
