import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dendrocut.verdict.bunching import nearest
from dendrocut.verdict.sample import Sample
from dendrocut.verdict.surrogates import normal_scores, surrogates


def numbers(values):
    return Sample(values, np.zeros(values.shape[1], bool))


@pytest.mark.parametrize("levels", [2, 5, 1000])
def test_a_surrogate_has_the_margins_and_the_correlations(levels):
    random = np.random.default_rng(levels)
    cloud = random.normal(size=(2000, 1)) * [1, 1, -2, 0] + random.normal(size=(2000, 4))
    scores = normal_scores(numbers(np.digitize(cloud, np.linspace(-2, 3, levels + 1)[1:-1]) * 1.0))
    drawn = next(surrogates(scores, random))
    assert np.array_equal(np.sort(drawn, axis=0), np.sort(scores, axis=0))
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(scores.T), abs=0.06)
    assert abs(np.corrcoef(drawn[:, 0], scores[:, 0])[0, 1]) < 0.1


def test_the_levels_of_a_category_take_the_order_of_the_trend():
    random = np.random.default_rng(0)
    trait = random.normal(size=500)
    rank = np.digitize(trait, [-1, 0, 1])
    values = np.column_stack((trait, np.array([2.0, 0, 3, 1])[rank]))
    values[0, 1] = np.nan
    scores = normal_scores(Sample(values, np.array([False, True])))
    assert abs(np.corrcoef(scores[1:, 1], rank[1:])[0, 1]) > 0.99
    assert np.isnan(scores[0, 1])


def test_repeated_rows_count_once_but_chance_copies_all_count():
    random = np.random.default_rng(0)
    measured, flags = random.normal(size=(100, 3)), random.integers(2, size=(601, 3)) * 1.0
    joined = measured[random.integers(100, size=2000)]
    assert len(numbers(joined).without_repeats(random).values) == 100
    assert len(numbers(flags).without_repeats(random).values) == 601
    assert len(numbers(flags.repeat(4, axis=0)).without_repeats(random).values) == 601


@pytest.mark.parametrize(("n", "d"), [(3, 1), (3, 8), (250, 2), (250, 6)])
def test_the_nearest_are_those_of_all_distances(n, d):
    points = np.random.default_rng(d).integers(4, size=(n, d)) * 1.0
    distances, found = nearest(points, points[::-1], 3)
    whole = cdist(points, points[::-1])
    assert np.sort(distances) == pytest.approx(np.sort(whole)[:, :3], abs=1e-6)
    assert distances == pytest.approx(np.take_along_axis(whole, found, 1), abs=1e-6)
