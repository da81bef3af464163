"""Scores written from their definitions."""

from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix


def matching_scores(first, second):
    table = contingency_matrix(first, second)
    n, most = table.sum(), max(table.shape)
    heights, widths = table.sum(axis=1), table.sum(axis=0)
    overlap = table / np.maximum.outer(heights, widths)
    accuracy = table[linear_sum_assignment(-table)].sum() / n
    matched = overlap[linear_sum_assignment(-overlap)].sum()
    ranked = zip(sorted(heights)[::-1], sorted(widths)[::-1], strict=False)
    expected = sum(a * b / n / max(a, b) for a, b in ranked)
    return {
        "normalized_accuracy": (accuracy - 1 / most) / (1 - 1 / most),
        "pair_sets_index": max(0, (matched - expected) / (most - expected)),
    }


def inequality_indices(values):
    falling, n, total = sorted(values, reverse=True), len(values), sum(values)
    poorest = sum(np.mean(falling[i:]) for i in range(n))
    richest = sum(np.mean(falling[: i + 1]) for i in range(n))
    return {
        "gini": sum(abs(a - b) for a, b in combinations(values, 2)) / ((n - 1) * total),
        "bonferroni": n / (n - 1) * (1 - poorest / total),
        "de_vergottini": (richest / total - 1) / sum(1 / i for i in range(2, n + 1)),
    }
