"""Choosing the number of clusters: the last k before the clusters begin to leak."""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.runtime.arrays import Floats

# Leaks far below this all count as none, or a ratio of two of them would be noise.
_NEGLIGIBLE_LEAK = 0.003
# Even scatter on a plane, the easiest to cut, leaks about twice this times sqrt(k / n).
_LOW_LEAK = 0.4
# Even scatter in any number of dimensions scores below the first plus the second over sqrt(n).
_CHANCE_SCORE = 1.3, 6.0
# The longest edges of even scatter are seldom this many times as long as the next.
_CLEAR_STEP, _MOST_STEPS = 2.0, 100

NO_STRUCTURE = Caveat(
    "no_cluster_structure",
    "No number of clusters stands out, and the best split runs through dense data, so it may be "
    "arbitrary. Try `scale`, another metric or another method, or give k.",
)


class CountScore(NamedTuple):
    k: int
    score: float
    """The leak with one more cluster, over the leak with these."""
    leak: float
    """The normalised cut over k - 1."""


class CountChoice(NamedTuple):
    k: int
    ranked: list[CountScore]
    warnings: list[Caveat]


def choose_count(cuts: Floats, n: int) -> CountChoice:
    """From the normalised cut for each k, as `NeighbourGraph.cuts_by_k` gives it, of n rows."""
    leaks = {k: cut / (k - 1) for k, cut in enumerate(cuts.tolist()) if k > 1 and cut < math.inf}
    # A method that cannot split further is no evidence for a k, unless nothing has leaked yet.
    following = {k: leaks.get(k + 1, leak if leak else 1.0) for k, leak in leaks.items()}
    scores = [
        CountScore(k, (following[k] + _NEGLIGIBLE_LEAK) / (leak + _NEGLIGIBLE_LEAK), leak)
        for k, leak in leaks.items()
        if k < len(cuts) - 1
    ]
    if not scores:
        return CountChoice(1, [], [NO_STRUCTURE])
    ranked = sorted(scores, key=lambda each: -each.score)
    return CountChoice(ranked[0].k, ranked, [] if _stands_out(ranked[0], n) else [NO_STRUCTURE])


def count_by_heights(heights: Floats) -> tuple[int, list[Caveat]]:
    """The k whose cut edges are the most times as long as the next, from a tree's rising heights.

    It serves where a spanning tree is all that is known. No height counts as less than the median,
    or the ratio of two tiny edges could win.
    """
    lengths = heights[heights > 0]
    if len(heights) < 2 or not len(lengths):
        return 1, [NO_STRUCTURE]
    most = min(_MOST_STEPS, max(2, len(heights) // 2))
    falling = np.maximum(heights[::-1][:most], np.quantile(lengths, 0.5, method="lower"))
    steps = falling[:-1] / falling[1:]
    return int(steps.argmax()) + 2, [] if steps.max() >= _CLEAR_STEP else [NO_STRUCTURE]


def _stands_out(best: CountScore, n: int) -> bool:
    floor, spread = _CHANCE_SCORE
    is_tight = best.leak < _LOW_LEAK * math.sqrt(best.k / n)
    return is_tight or best.score > floor + spread / math.sqrt(n)
