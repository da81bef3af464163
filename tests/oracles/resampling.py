"""Stability and support from their definitions, on sets of rows."""

import numpy as np

from dendrocut.algorithms.resampling.draws import bootstrap_counts


def clusters_of(labels, rows):
    return [frozenset(rows[labels == label].tolist()) for label in range(labels.max() + 1)]


def nodes_of(tree, rows):
    """The rows beneath each leaf, and then beneath each merge."""
    nodes = clusters_of(np.arange(tree.n) if tree.leaf_of is None else tree.leaf_of, rows)
    for first, second in tree.children.tolist():
        nodes.append(nodes[first] | nodes[second])
    return nodes


def by_definition(found, refit, items, count, axis="rows", seed=0, weights=None):
    """`refit` clusters the drawn rows, each once, or the drawn columns, each as often as drawn."""
    everyone, fits = np.arange(len(found.rows)), []
    for counts in bootstrap_counts(items, range(count), seed):
        rows = np.flatnonzero(counts) if axis == "rows" else everyone
        fits.append((rows, refit(rows if axis == "rows" else np.arange(items).repeat(counts))))
    masses = np.ones(len(everyone)) if weights is None else weights
    stability = found.labels is not None and [
        _mean(_best_match(cluster, rows, fit.labels, masses) for rows, fit in fits)
        for cluster in clusters_of(found.labels, everyone)
    ]
    if not found.hierarchy:
        return stability, None
    nodes, others = nodes_of(found.hierarchy, everyone), []
    for rows, fit in fits:
        other = nodes_of(fit.hierarchy, rows)
        common = other[-1] & nodes[-1]
        others.append((common, {node & common for node in other}))
    support = [
        _mean(_has_merge(nodes[first], nodes[second], *other) for other in others)
        for first, second in found.hierarchy.children[:-1].tolist()
    ]
    return stability, [*support, 1][: found.hierarchy.leaves - 1]


def _best_match(cluster, rows, labels, masses):
    drawn = cluster & set(rows.tolist())
    matches = (
        masses[list(drawn & other)].sum() / masses[list(drawn | other)].sum()
        for other in clusters_of(labels, rows)
    )
    return max(matches, default=0) if drawn else None


def _has_merge(first, second, common, nodes):
    is_tested = first & common and second & common and common - first - second
    return (first | second) & common in nodes if is_tested else None


def _mean(values):
    counted = [value for value in values if value is not None]
    return np.mean(counted) if counted else 0
