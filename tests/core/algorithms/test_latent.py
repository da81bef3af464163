import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.metrics import adjusted_rand_score

from dendrocut.algorithms.agglomerative.ward_within import ward_within
from dendrocut.algorithms.latent.count import count_classes
from dendrocut.algorithms.latent.em import Estimator
from dendrocut.algorithms.latent.model import ClassModel, posterior
from dendrocut.algorithms.latent.search import Search
from dendrocut.features.preparation import Features
from dendrocut.runtime.parallel import execution
from dendrocut.tree import cut
from tests.oracles import latent

NO_CATEGORIES = np.empty(0, np.int32)


@pytest.mark.parametrize("seed", range(30))
def test_the_posterior_is_that_of_gaussians_without_the_missing_columns(seed):
    random = np.random.default_rng(seed)
    n, d, k, categories = random.integers([1, 0, 1, 0], [12, 6, 4, 3])
    model = ClassModel(
        shares=random.dirichlet(np.ones(k)),
        rates=random.uniform(0.1, 0.9, (3 * categories, k)),
        unmixing=np.tril(random.uniform(-0.4, 0.4, (d, d)), -1) + np.eye(d),
        effects=random.uniform(-0.3, 0.3, (3 * categories, d)),
        means=random.uniform(-0.5, 0.5, (k, d)),
        variances=random.uniform(0.8, 2, (k, d)),
    )
    numbers = random.integers(-1, 2, (n, d)).astype(float)
    numbers[random.random((n, d)) < 0.4] = np.nan
    levels = (random.integers(3, size=(n, categories)) + 3 * np.arange(categories)).astype(np.int32)
    levels[random.random(levels.shape) < 0.3] = -1

    found, expected = (
        posterior(model, Features(numbers, levels)),
        latent.posterior(model, numbers, levels),
    )
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def search_of(numbers, flags=None):
    numbers = (numbers - np.nanmean(numbers, axis=0)) / np.nanstd(numbers, axis=0)
    if flags is None:
        return Search(
            Estimator(Features(numbers, np.empty((len(numbers), 0), np.int32)), NO_CATEGORIES), 0
        )
    return Search(
        Estimator(Features(numbers, flags[:, None].astype(np.int32)), np.zeros(2, np.int32)), 0
    )


def test_a_flag_that_shifts_the_numbers_does_not_double_the_classes():
    random = np.random.default_rng(0)
    classes, flags = np.arange(600) % 3, random.integers(2, size=600)
    search = search_of(random.normal(6 * np.eye(4)[classes] + 1.4 * flags[:, None]), flags)
    assert count_classes(search).k == 3
    assert adjusted_rand_score(classes, search.best(3).found.labels) > 0.98


@pytest.mark.parametrize("k", [2, 4])
def test_a_flag_that_marks_groups_far_apart_does_not_hide_them(k):
    classes = np.arange(400) % k
    numbers = np.random.default_rng(k).normal(5 * np.eye(k)[classes])
    search = search_of(numbers, classes % 2)
    assert count_classes(search).k == k
    assert adjusted_rand_score(classes, search.best(k).found.labels) > 0.98


def test_one_tilted_cloud_has_no_classes():
    random = np.random.default_rng(1)
    numbers = random.normal(size=(1000, 5)) + 3 * random.normal(size=(1000, 1))
    assert not count_classes(search_of(numbers)).is_distinct


def test_rows_do_not_group_by_their_gaps_where_columns_rise_together():
    random = np.random.default_rng(2)
    classes, is_gapped = np.arange(600) % 2, random.random(600) < 0.4
    levels = random.normal(8 * classes, 1)
    numbers = levels[:, None] + random.normal(0, 0.2, (600, 6))
    numbers[is_gapped, :4] = np.nan
    assert adjusted_rand_score(classes, search_of(numbers).best(2).found.labels) > 0.98


def test_the_fit_depends_on_neither_the_threads_nor_earlier_questions():
    numbers = np.random.default_rng(3).exponential(size=(300, 4))
    with execution(1):
        alone = search_of(numbers).best(3)
    asked = search_of(numbers)
    count_classes(asked)
    np.testing.assert_array_equal(asked.best(3).found.probabilities, alone.found.probabilities)


@pytest.mark.parametrize("seed", range(20))
def test_the_tree_has_the_classes_as_a_cut_and_wards_merges_within(seed):
    random = np.random.default_rng(seed)
    n = random.integers(1, 40)
    labels = np.unique(random.integers(3, size=n), return_inverse=True)[1].astype(np.int32)
    points, k = random.normal(size=(n, 2))[random.integers(n, size=n)], labels.max() + 1
    tree = ward_within(points, np.ones(n), labels)
    assert adjusted_rand_score(cut(tree, k).labels, labels) == 1
    assert (np.diff(tree.heights) >= 0).all()
    trees = {
        label: linkage(points[labels == label], "ward")
        for label in range(k)
        if (labels == label).sum() > 1
    }
    if highest := max((each[-1, 2], label) for label, each in trees.items()) if trees else None:
        height, label = highest
        halves = cut(tree, k + 1).labels[labels == label]
        assert not height or adjusted_rand_score(halves, fcluster(trees[label], 2, "maxclust")) == 1
