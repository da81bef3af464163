"""Whether a cluster differs from the other rows by more than chance would give.

The test is a permutation test: had the cluster's rows been dealt out at random, how often would
they lie this high, or this low? Its chances come from formulas, which hold for columns of any
shape, and nothing is drawn. Each question gets a share of `FALSE_ALARMS` as its level (Bonferroni),
so that is the most that all of an answer's questions risk together.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtr, rel_entr, stdtrit

from dendrocut.runtime.arrays import Flags, Floats, Longs

FALSE_ALARMS = 0.05

_ROUNDING = 1e-9


def chance_of_count(count: ArrayLike, size: ArrayLike, marked: ArrayLike, n: ArrayLike) -> Floats:
    """That `size` of `n` rows hold at least `count` of those `marked`: Fisher's exact test.

    The terms of the tail fall ever faster, so a geometric series bounds their sum closely.
    """
    count, size, marked, n = (np.asarray(each, np.float64) for each in (count, size, marked, n))
    ways = _log_choose(marked, count) + _log_choose(n - marked, size - count) - _log_choose(n, size)
    fall = (marked - count) * (size - count) / ((count + 1) * (n - marked - size + count + 1))
    chances: Floats = np.minimum(1, np.exp(ways) / np.maximum(1 - fall, np.exp(ways) + 1e-300))
    return chances


def chance_of_mean(effect: Floats, size: Floats, n: Floats, low: Floats, high: Floats) -> Floats:
    """That `size` of `n` rows have a mean this far out, on the side where it is.

    `effect` and the column's ends, `low` and `high`, are in standard deviations from its mean. No
    column has a longer tail than one of two values with the same variance and the same end
    (Hoeffding 1963, theorem 3). If it has only two, the count of one of them is tested.
    """
    # The smaller side is the one that a few wild values can carry.
    is_most = 2 * size > n
    effect = np.where(is_most, -effect * size / (n - size), effect)
    size = np.where(is_most, n - size, size)
    end = np.where(effect > 0, high, -low)
    usual = 1 / (1 + end**2)
    own = np.minimum(1, usual * (1 + np.abs(effect) * end))
    surprise = rel_entr(own, usual) + rel_entr(1 - own, 1 - usual)
    chances: Floats = np.exp(-surprise * size * n / (n - size))
    at = np.flatnonzero((-low * high < 1 + _ROUNDING) & np.isfinite(chances))
    count, marked = np.rint(own[at] * size[at]), np.rint(usual[at] * n[at])
    chances[at] = chance_of_count(count, size[at], marked, n[at])
    return chances


def chance_of_ranks(lead: Floats, size: Longs, n: int, *, is_sample: bool) -> Floats:
    """That the mean rank of `size` rows, from -1 to 1, is as far out as `lead`: Wilcoxon's test.

    They are ranked among `n` rows that include them, or else among a sample of `n`. The variance
    is that of ranks without ties, since a smaller one would overrate a few rows off a common value.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (1 / size + (1 if is_sample else -1) / n) * (1 + 1 / n) / 3
        chances: Floats = ndtr(-np.abs(lead) / np.sqrt(np.where(variance > 0, variance, np.inf)))
    return chances


def level_of_counts(share: float, sizes: ArrayLike, marked: ArrayLike, n: int) -> float:
    """The level for each pair of a cluster and a value, so that together they risk `share`.

    A pair that is too rare to reach the level even at best is no risk, and takes no part of it
    (Tarone 1990). So the thousands of words that occur once do not hide the others.
    """
    sizes, clusters = np.unique(sizes, return_counts=True)
    marked, values = np.unique(marked, return_counts=True)
    best = chance_of_count(np.minimum.outer(sizes, marked), sizes[:, None], marked, n).ravel()
    order = np.argsort(best)
    tried = np.outer(clusters, values).ravel()[order].cumsum()
    # A level may rise to just below the best chance of the first pair that it leaves out.
    levels = np.minimum(share / tried, np.append(best[order][1:], 1) * (1 - _ROUNDING))
    return float(levels.max(initial=0))


def exceeds_scatter(
    effect: Floats, size: Floats, n: Floats, scatter: Floats, freedom: Floats, level: float
) -> Flags:
    """Student's test, which takes the rows to lie normally around their clusters' means.

    `scatter` is the share of the column's variance that is within clusters.
    """
    distinct, which = np.unique(freedom, return_inverse=True)
    least = stdtrit(distinct, level)[which] ** 2
    exceeds: Flags = effect**2 * size / (n - size) * freedom > least * scatter + _ROUNDING
    return exceeds


def _log_choose(n: Floats, count: Floats) -> Floats:
    ways: Floats = gammaln(n + 1) - gammaln(count + 1) - gammaln(n - count + 1)
    return ways
