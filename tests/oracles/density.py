"""HDBSCAN and DBSCAN from their definitions, on the whole matrix and with no spanning tree."""

from fractions import Fraction
from math import inf

import numpy as np
from scipy.sparse.csgraph import connected_components

from tests.oracles.spanning_trees import core_distances, mutual_reachability


def by_first_appearance(groups):
    names = {}
    return [-1 if group < 0 else names.setdefault(group, len(names)) for group in groups]


def slow_hdbscan(distances, min_cluster_size, min_samples):
    """Labels and strengths. Stabilities are exact fractions, or infinite."""
    weights = mutual_reachability(distances, min_samples)
    labels, strengths = np.full(len(weights), -1), np.zeros(len(weights))
    _, children = _follow(weights, np.arange(len(weights)), min_cluster_size)
    chosen = [found for child in children for found in _best(weights, *child, min_cluster_size)[1]]
    for label, exits in enumerate(chosen):
        floor = min((height for height in exits.values() if height > 0), default=0)
        for row, height in exits.items():
            labels[row], strengths[row] = label, floor / height if height else 1
    return by_first_appearance(labels.tolist()), strengths


def _follow(weights, rows, min_size):
    """The height at which each row leaves the cluster, and the (rows, height) of its children."""
    exits = {}
    while len(rows) >= min_size:
        among = weights[np.ix_(rows, rows)]
        height, part_of = _first_break(among)
        exits |= dict.fromkeys(rows.tolist(), height)
        parts = [rows[part_of == part] for part in np.unique(part_of)]
        large = [part for part in parts if len(part) >= min_size]
        if len(large) != 1:
            return exits, [(part, height) for part in large]
        rows = large[0]
    return exits, []


def _first_break(weights):
    """The largest height without whose edges the graph falls apart, and the parts."""
    heights = np.unique(weights)
    low, high = 0, len(heights) - 1
    while low < high:
        middle = (low + high) // 2
        is_whole = connected_components(weights <= heights[middle])[0] == 1
        low, high = (low, middle) if is_whole else (middle + 1, high)
    return float(heights[low]), connected_components(weights < heights[low])[1]


def _best(weights, rows, birth, min_size):
    exits, children = _follow(weights, rows, min_size)
    if 0 in exits.values():
        return inf, [exits]
    own = sum(1 / Fraction(height) - 1 / Fraction(birth) for height in exits.values())
    below = [_best(weights, *child, min_size) for child in children]
    stabilities = [stability for stability, _ in below]
    total = inf if inf in stabilities else sum(stabilities)
    if total > own:
        return total, [found for _, chosen in below for found in chosen]
    return own, [exits]


def slow_dbscan(distances, eps, min_samples):
    is_near = distances <= eps
    is_core = is_near.sum(axis=1) >= min_samples
    _, component = connected_components(is_near & np.outer(is_core, is_core))
    cores = core_distances(distances, min_samples)
    labels = []
    for row in range(len(distances)):
        anchors = np.flatnonzero(is_near[row] & is_core)
        ranked = sorted((distances[row, other], cores[other], other) for other in anchors)
        labels.append(component[ranked[0][2]] if ranked else -1)
    return by_first_appearance(labels)
