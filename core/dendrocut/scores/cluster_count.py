"""Choosing the number of clusters: the last k before the clusters begin to leak."""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats

# Leaks far below this all count as none, or a ratio of two of them would be noise.
_NEGLIGIBLE_LEAK = 0.003
# The longest edges of even scatter are seldom this many times as long as the next.
_CLEAR_STEP, _MOST_STEPS = 2.0, 100


class CountScore(NamedTuple):
    k: int
    score: float
    """The leak with one more cluster, over the leak with these."""
    leak: float
    """The normalised cut over k - 1."""


def ranked_counts(cuts: Floats) -> list[CountScore]:
    """The best first, from the normalised cut for each k, as `Leaks.cuts_by_k` gives it."""
    leaks = {k: cut / (k - 1) for k, cut in enumerate(cuts.tolist()) if k > 1 and cut < math.inf}
    # A method that cannot split further is no evidence for a k, unless nothing has leaked yet.
    following = {k: leaks.get(k + 1, leak if leak else 1.0) for k, leak in leaks.items()}
    scores = [
        CountScore(k, (following[k] + _NEGLIGIBLE_LEAK) / (leak + _NEGLIGIBLE_LEAK), leak)
        for k, leak in leaks.items()
        if k < len(cuts) - 1
    ]
    return sorted(scores, key=lambda each: -each.score)


def count_by_heights(heights: Floats) -> tuple[int, bool]:
    """The k whose cut edges are the most times as long as the next, and whether that is clearly so.

    It serves where a spanning tree's rising heights are all that is known. No height counts as less
    than the median, or the ratio of two tiny edges could win.
    """
    lengths = heights[heights > 0]
    if len(heights) < 2 or not len(lengths):
        return 1, False
    most = min(_MOST_STEPS, max(2, len(heights) // 2))
    falling = np.maximum(heights[::-1][:most], np.quantile(lengths, 0.5, method="lower"))
    steps = falling[:-1] / falling[1:]
    return int(steps.argmax()) + 2, bool(steps.max() >= _CLEAR_STEP)
