"""A few rows that are appended to many are placed, and the fit is not made again."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import dendrocut

pytestmark = pytest.mark.slow

# So many and so wide that the search is approximate by itself.
N, WIDTH = 10_500, 2000
RANDOM = np.random.default_rng(0)
CENTRES = RANDOM.normal(size=(7, WIDTH)).astype(np.float32)
FACTORS = RANDOM.normal(0, 0.2, size=(10, WIDTH)).astype(np.float32)


def rows_of(topics):
    return CENTRES[topics] + RANDOM.standard_normal((len(topics), 10), np.float32) @ FACTORS


def _is_placed(clustering):
    return "rows_placed" in [each.code for each in clustering.warnings]


@pytest.fixture(scope="module")
def earlier():
    found = dendrocut.cluster(rows_of(np.arange(N) % 5))
    assert (found.k, found.exact) == (5, False)
    return found


def test_known_topics_are_placed_new_ones_are_born_and_strays_found_none(earlier):
    topics = np.append(np.arange(100) % 5, [5] * 40 + [6] * 30)
    strays = RANDOM.standard_normal((20, WIDTH), np.float32)
    later = dendrocut.cluster(np.vstack((rows_of(topics), strays)), follows=earlier, append=True)
    assert _is_placed(later)
    assert not later.exact
    assert np.array_equal(later.labels[:N], earlier.labels)
    assert np.array_equal(later.labels[N : N + len(topics)], topics)
    assert [each.change for each in later.changes] == ["kept"] * 5 + ["new"] * 2
    assert later.hierarchy.leaves == len(later.labels)
    assert adjusted_rand_score(later.cut(7).labels, later.labels) == 1
    assert later.predict(rows_of([5, 6, 0])).tolist() == [5, 6, 0]


def test_edits_and_their_numbers_last(earlier):
    merged = dendrocut.cluster(follows=earlier, edits=[{"merge": [1, 4]}])
    later = dendrocut.cluster(rows_of([4, 3] + [5] * 20), follows=merged, append=True)
    assert _is_placed(later)
    assert later.labels[N:].tolist() == [1, 3] + [5] * 20
    assert later.sizes[4] == 0


def test_a_chain_is_fitted_again_once_a_tenth_was_placed(earlier):
    first = dendrocut.cluster(rows_of(np.arange(700) % 5), follows=earlier, append=True)
    edited = dendrocut.cluster(follows=first, edits=[{"move": [0], "to": 1}])
    second = dendrocut.cluster(rows_of(np.arange(700) % 5), follows=edited, append=True)
    assert (_is_placed(first), _is_placed(second)) == (True, False)
    assert np.array_equal(second.labels[1:], np.arange(1, N + 1400) % 5)


def test_a_number_of_clusters_asks_for_a_whole_fit(earlier):
    later = dendrocut.cluster(rows_of([0, 1]), follows=earlier, append=True, k=5)
    assert (_is_placed(later), later.k) == (False, 5)
