import math
from itertools import product

import numpy as np
import pytest
from genieclust import compare_partitions as peer
from sklearn import metrics

from dendrocut.scores import Confusion, compare_partitions, inequality_indices
from tests.oracles import scores as oracle

SKLEARN = {
    "rand": metrics.rand_score,
    "adjusted_rand": metrics.adjusted_rand_score,
    "fowlkes_mallows": metrics.fowlkes_mallows_score,
    "mutual_info": metrics.mutual_info_score,
    "normalized_mutual_info": metrics.normalized_mutual_info_score,
    "adjusted_mutual_info": metrics.adjusted_mutual_info_score,
}


def compare(first, second):
    scores, warnings = compare_partitions(Confusion.of_labels(first, second))
    assert not warnings
    return scores


@pytest.mark.parametrize("seed", range(40))
def test_scores_match_scikit_learn_and_the_definitions(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([12, 100, 700])
    first, second = (rng.integers(-1, rng.integers(2, n), n) for _ in range(2))
    second = np.where(rng.random(n) < rng.random() * 0.8, first, second)
    expected = {name: score(first, second) for name, score in SKLEARN.items()}
    expected |= oracle.matching_scores(first, second)
    scores = compare(first, second)
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert compare(second, first) == pytest.approx(scores, abs=1e-11)


@pytest.mark.parametrize("shape", [(2, 2), (5, 5), (3, 6), (6, 3)])
def test_scores_match_genieclust(shape):
    table = np.random.default_rng(0).integers(1, 30, shape) + 60 * np.eye(*shape, dtype=int)
    square = np.zeros((max(shape), max(shape)), int)
    square[: shape[0], : shape[1]] = table
    scores, _ = compare_partitions(Confusion.of_matrix(table))
    assert scores["adjusted_fowlkes_mallows"] == pytest.approx(peer.adjusted_fm_score(table))
    assert scores["normalized_accuracy"] == pytest.approx(peer.normalized_pivoted_accuracy(square))
    assert scores["pair_sets_index"] == pytest.approx(peer.pair_sets_index(square))
    assert compare_partitions(Confusion.of_matrix(square))[0] == scores


def test_every_pair_of_tiny_partitions_has_finite_scores_and_equal_ones_score_1():
    for n in range(1, 5):
        labelings = list(product(*(range(row + 1) for row in range(n))))
        for first, second in product(labelings, repeat=2):
            scores = compare(first, second)
            assert len(scores) == 9
            assert all(map(math.isfinite, scores.values()))
            del scores["mutual_info"]
            assert first != second or set(scores.values()) == {1}


def test_huge_counts_keep_their_precision():
    scores, _ = compare_partitions(Confusion.of_matrix(np.array([[4, 1], [1, 4]]) * 10**10))
    assert scores["adjusted_rand"] == pytest.approx(0.36, abs=1e-9)
    assert scores["adjusted_mutual_info"] == pytest.approx(scores["normalized_mutual_info"], 1e-9)


def test_many_clusters_stay_sparse():
    rows = np.arange(200_000)
    crossed = compare(rows // 2, rows // 4 * 2 + rows % 2)
    assert crossed["normalized_accuracy"] == pytest.approx((0.5 - 1e-5) / (1 - 1e-5))


def test_costly_scores_are_left_out_with_a_notice():
    rng = np.random.default_rng(0)
    scores, warnings = compare_partitions(Confusion.of_labels(*rng.integers(0, 9000, (2, 90_000))))
    assert len(scores) + len(warnings) == 9
    assert "normalized_accuracy" in warnings[0].message
    table = Confusion.of_matrix(rng.integers(0, 10**7, (300, 300)))
    assert "adjusted_mutual_info" not in compare_partitions(table)[0]


@pytest.mark.parametrize("n", [2, 3, 10, 50])
def test_inequality_matches_the_definitions(n):
    values = np.random.default_rng(n).integers(0, 9, n) + np.eye(n)[0]
    expected = pytest.approx(oracle.inequality_indices(values.tolist()), abs=1e-12)
    assert inequality_indices(values) == expected
    assert inequality_indices(values * 1e307) == expected
    assert list(inequality_indices(np.eye(n)[0]).values()) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("values", [[5], [0, 0], [0.1] * 7])
def test_equal_values_have_no_inequality(values):
    assert set(inequality_indices(values).values()) == {0}
