"""The nine scores of how alike two partitions are. All are symmetric."""

import math
from collections.abc import Callable

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.scores.confusion import Confusion
from dendrocut.scores.errors import NoScoreError, left_out
from dendrocut.scores.information import entropy, expected_mutual_information, mutual_information
from dendrocut.scores.matching import heaviest_matching


def compare_partitions(table: Confusion) -> tuple[dict[str, float], list[Caveat]]:
    """The scores by name, and a warning for each that would take too long."""
    scores, warnings = {}, []
    for name, score in _SCORES.items():
        try:
            if score is mutual_information:
                scores[name] = score(table)
            else:
                # Only equal partitions can make a denominator below vanish unguarded.
                scores[name] = 1.0 if table.is_one_to_one else min(1.0, score(table))
        except NoScoreError as error:
            warnings.append(left_out(name, error))
    return scores, warnings


def agreement(first: Indexes, second: Indexes, sizes: Longs | None = None) -> float:
    """The adjusted Rand index of labels that run from 0 and skip none, each for so many rows."""
    table = Confusion.of_partitions(first, second, sizes)
    return 1.0 if table.is_one_to_one else _adjusted_rand(table)


def best_matching(table: Confusion) -> Longs:
    """The cells of the one-to-one pairing of clusters under which the most rows agree."""
    return heaviest_matching(table.rows, table.columns, table.counts.astype(float))


def _pairs_within(sizes: Longs) -> int:
    distinct, counts = np.unique(sizes, return_counts=True)
    pairs = zip(distinct.tolist(), counts.tolist(), strict=True)
    return sum(math.comb(size, 2) * count for size, count in pairs)


def _pair_counts(table: Confusion) -> tuple[int, int, int, int]:
    """Pairs together in both partitions, in the first, in the second, and all pairs: exactly."""
    both, first, second = map(_pairs_within, (table.counts, table.row_totals, table.column_totals))
    return both, first, second, math.comb(table.n, 2)


def _rand(table: Confusion) -> float:
    both, first, second, pairs = _pair_counts(table)
    return (pairs + 2 * both - first - second) / pairs


def _adjusted_rand(table: Confusion) -> float:
    both, first, second, pairs = _pair_counts(table)
    return 2 * (both * pairs - first * second) / ((first + second) * pairs - 2 * first * second)


def _fowlkes_mallows(table: Confusion) -> float:
    both, first, second, _ = _pair_counts(table)
    return both / math.sqrt(first * second) if both else 0.0


def _adjusted_fowlkes_mallows(table: Confusion) -> float:
    both, first, second, pairs = _pair_counts(table)
    if not (product := first * second):
        return 0.0
    # (both - product / pairs) / (root - product / pairs), with every difference in integers.
    root = math.sqrt(product)
    return (both * pairs - product) / (pairs**2 - product) * (pairs + root) / root


def _mean_entropy(table: Confusion) -> float:
    return (entropy(table.row_totals) + entropy(table.column_totals)) / 2


def _normalized_mutual_info(table: Confusion) -> float:
    return mutual_information(table) / _mean_entropy(table)


def _adjusted_mutual_info(table: Confusion) -> float:
    if {1, table.n} & {len(table.row_totals), len(table.column_totals)}:
        return 0.0  # No shuffle changes the information, so it equals its expectation.
    expected = expected_mutual_information(table)
    return (mutual_information(table) - expected) / (_mean_entropy(table) - expected)


def _normalized_accuracy(table: Confusion) -> float:
    matched = float(table.counts[best_matching(table)].sum())
    return (matched * table.most_clusters - table.n) / (table.n * (table.most_clusters - 1))


def _pair_sets_index(table: Confusion) -> float:
    larger = np.maximum(table.row_totals[table.rows], table.column_totals[table.columns])
    shares = table.counts / larger
    matched = float(shares[heaviest_matching(table.rows, table.columns, shares)].sum())
    paired = min(len(table.row_totals), len(table.column_totals))
    largest = np.sort(table.row_totals)[-paired:], np.sort(table.column_totals)[-paired:]
    expected = int(np.minimum(*largest).sum()) / table.n
    return max(0.0, (matched - expected) / (table.most_clusters - expected))


_SCORES: dict[str, Callable[[Confusion], float]] = {
    "rand": _rand,
    "adjusted_rand": _adjusted_rand,
    "fowlkes_mallows": _fowlkes_mallows,
    "adjusted_fowlkes_mallows": _adjusted_fowlkes_mallows,
    "mutual_info": mutual_information,
    "normalized_mutual_info": _normalized_mutual_info,
    "adjusted_mutual_info": _adjusted_mutual_info,
    "normalized_accuracy": _normalized_accuracy,
    "pair_sets_index": _pair_sets_index,
}
