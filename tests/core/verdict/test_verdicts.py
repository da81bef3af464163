import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist

import dendrocut
from benchmarks.support.formless import FORMLESS
from benchmarks.support.shapes import CLUSTERED
from dendrocut.methods.registry import METHODS


def verdict_of(data, **options):
    return dendrocut.cluster(data, **options).structure.verdict


def documents(random, topics):
    odds = 1 / np.arange(1, 2001)
    words = random.choice(2000, (600, 40), p=odds / odds.sum())
    words = (words + 50 * random.integers(topics, size=(600, 1))) % 2000
    return csr_array((np.ones(words.size), (np.arange(600).repeat(40), words.ravel())))


@pytest.mark.sampled(most=6)
@pytest.mark.parametrize("name", [name for name in FORMLESS if name != "Heavy tails"])
def test_formless_data_is_one_cluster(name):
    found = dendrocut.cluster(FORMLESS[name](np.random.default_rng(3)))
    assert (found.structure.verdict, found.k) == ("none", 1)
    assert not found.labels.any()
    assert found.cut(3).k == 3


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("name", CLUSTERED)
def test_planted_clusters_are_clear(name):
    assert verdict_of(CLUSTERED[name](np.random.default_rng(3))[0]) == "clear"


def test_groups_need_no_dependence_between_columns():
    random = np.random.default_rng(0)
    grid = dendrocut.cluster(random.normal(size=(900, 2)) + 8 * random.integers(3, size=(900, 2)))
    assert (grid.structure.verdict, grid.k) == ("clear", 9)
    table = pd.DataFrame(random.normal(size=(600, 6)), columns=list("abcdef"))
    table["f"] += 6 * random.integers(2, size=600)
    assert verdict_of(table) == verdict_of(table[["f"]]) == "clear"


def test_two_camps_of_votes_are_groups():
    random = np.random.default_rng(0)
    is_loyal = random.random((300, 16)) < np.linspace(0.6, 0.95, 16)
    votes = (random.random((300, 1)) < 0.5) == is_loyal
    assert verdict_of(votes * 1.0) != "none"


def test_groups_that_overlap_are_weak():
    random = np.random.default_rng(0)
    points = random.normal(size=(2000, 10)) + 2 * np.eye(10)[random.integers(3, size=2000)] * 1.2
    assert verdict_of(points, k=3) == "weak"


def test_a_small_far_cluster_is_not_lost_in_the_sample():
    points = np.random.default_rng(0).normal(size=(60_000, 2))
    points[:30] += 200
    found = dendrocut.cluster(points)
    assert (found.structure.verdict, np.bincount(found.labels).tolist()) == ("clear", [30, 59_970])


def test_too_few_rows_are_split_but_not_vouched_for():
    found = dendrocut.cluster([[0], [1], [2], [50], [51], [52]])
    assert (found.structure.verdict, found.k, found.warnings) == ("weak", 2, [])


def test_equal_rows_are_one_cluster_with_nothing_to_split():
    found = dendrocut.cluster(np.ones((20, 4)))
    assert (found.structure.verdict, found.k, found.warnings[-1].fixes) == ("none", 1, [])


def test_a_few_rows_with_many_copies_are_clusters_unless_they_are_flags():
    assert dendrocut.cluster(np.array([[0, 0], [10, 10]]).repeat([90, 10], axis=0)).k == 2
    assert dendrocut.cluster(np.random.default_rng(0).integers(2, size=(200, 3))).k == 1


def test_strings_distances_and_sparse_rows_are_judged_too():
    random = np.random.default_rng(0)
    strings = ["".join(random.choice(list("acgt"), 30)) for _ in range(200)]
    assert verdict_of(strings) == "none"
    assert verdict_of(["ac"[row % 2] * 20 + text for row, text in enumerate(strings)]) == "clear"
    assert verdict_of(pdist(random.normal(size=(200, 5))), metric="precomputed") == "none"
    assert verdict_of(documents(np.random.default_rng(1), 1)) == "none"
    assert verdict_of(documents(random, 4)) == "clear"


def test_a_given_k_stands_whatever_the_verdict():
    points = np.random.default_rng(0).normal(size=(300, 4))
    found = dendrocut.cluster(points, k=3)
    assert (found.structure.verdict, found.k, found.warnings) == ("none", 3, [])
    assert dendrocut.cluster(points, "ward", k=3).structure is None


@pytest.mark.sampled(most=6)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_that_chooses_k_leaves_formless_rows_whole(name):
    points = np.random.default_rng(0).normal(size=(200, 2))
    parameters = METHODS[name].traits.warm_up_parameters
    if not METHODS[name].traits.takes_cut:
        assert dendrocut.cluster(points, name, **parameters).structure is None
        return
    found = dendrocut.cluster(points, name, k="auto", **parameters)
    assert found.structure.verdict == "none"
    assert found.k <= 1
    assert found.predict(points + 0.01).max() <= 0
