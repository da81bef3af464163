"""Finding a radius at which to link rows: the one around which the clusters change least.

A fixed multiple of the rows' spacing shrinks as rows are added, and so sheds the tails of clusters
and misses the sparser ones. A spanning tree shows the clusters at every radius at once. A *plateau*
is a range of radii in which no two sizeable clusters merge. It is worth its length on a log scale,
with each step weighted by the squared share of the rows that are in such clusters.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.spanning import side_masses
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.runtime.arrays import Floats, Longs

# A plateau that is worth less than this share of the edges' spread may be an accident.
_CHANCE = 0.2
_NEARLY_ALL, _MOST, _MARGIN = 0.99, 0.9, 1.3
# Where k clusters of the usual size are an accident, smaller ones count, down to so many rows.
_FEWEST_ROWS = 5


class Steady(NamedTuple):
    radius: float
    coverage: float
    """The share of the rows that are in sizeable clusters at that radius."""


class _Steps(NamedTuple):
    """Step i runs from edge i of the tree to the next."""

    coverage: Floats
    plateau_of: Longs
    worth: Floats
    """0 where the sizeable clusters are too few."""
    clusters: int
    """How many are enough."""

    def totals(self) -> Floats:
        return np.bincount(self.plateau_of, self.worth).astype(np.float64)


def steady_radius(
    tree: SpanningTree, k: int | None = None, weights: Floats | None = None
) -> Steady:
    """The middle of the best plateau, or less if nearly all rows are in clusters before that.

    With `k`, only plateaus with that many clusters count, or with as many as there are.
    """
    lengths = tree.weights
    positive = lengths[lengths > 0]
    if not len(positive):
        return Steady(1.0, 1.0)
    if are_point_masses(len(positive) + 1, tree.n):
        return Steady(float(positive[0]) / 2, 1.0)

    low, high = np.log(np.quantile(positive, [0.25, 0.75]))
    logs, chance = np.log(np.maximum(lengths, positive[0])).clip(low), _CHANCE * (high - low)
    steps = _steps(tree, np.diff(logs, append=logs[-1]), chance, k or 1, weights)
    coverage, plateau_of, worth, _ = steps
    totals = steps.totals()
    best = totals.argmax()

    def covering(share: float, first: int) -> float:
        step = max(first, int(np.argmax(coverage >= share)))
        return min(_MARGIN * float(max(lengths[step], positive[0])), sys.float_info.max)

    if totals[best] <= (0 if k and k > 1 else chance):
        radius = covering(_MOST, int(np.argmax(plateau_of == plateau_of[-1])))
    else:
        own = np.flatnonzero((plateau_of == best) & (worth > 0))
        edges = np.append(logs[own], logs[own[-1] + 1])
        middle = np.interp(totals[best] / 2, np.append(0, worth[own].cumsum()), edges)
        radius = min(math.exp(middle), covering(_NEARLY_ALL, own[0]))
    last = int(np.searchsorted(lengths, radius, "right")) - 1
    return Steady(radius, float(coverage[max(last, 0)]))


def _steps(
    tree: SpanningTree, spans: Floats, chance: float, k: int, weights: Floats | None
) -> _Steps:
    """At the usual size of a sizeable cluster, unless only a smaller one shows k beyond chance."""
    n = tree.n
    masses = np.ones(n) if weights is None else weights / weights.max()
    masses *= n / masses.sum()
    sides = side_masses(tree.ends, masses)

    def at(least: float) -> _Steps:
        is_large, makes_large = sides >= least, sides.sum(axis=1) >= least
        heavy = masses[masses >= least]
        counts = len(heavy) + np.cumsum(makes_large - is_large.sum(axis=1))
        covered = heavy.sum() + np.cumsum(makes_large * np.where(is_large, 0, sides).sum(axis=1))
        worth = spans * (covered / n) ** 2
        enough = max(2, min(k, counts[worth > 0].max(initial=0)))
        worth[counts < enough] = 0
        return _Steps(covered / n, np.cumsum(is_large.all(axis=1)), worth, enough)

    least = max(2.0, min(math.sqrt(n), n / (2 * k)))
    usual = steps = at(least)
    while k > 1 and not (steps.clusters == k and steps.totals().max() > chance):
        if least <= _FEWEST_ROWS:
            return usual
        least = max(least / 2, _FEWEST_ROWS)
        steps = at(least)
    return steps
