"""Whether the values of a column have more than one mode.

A density with one mode has no valley: no stretch of values is sparser than a stretch on each side
of it. The stretches here each hold a set number of values, so the test needs no bins, and is the
same for a gap among twenty values as for a shallow valley among thousands.
"""

import math

import numpy as np

from dendrocut.features.columns import CLIPPED_SHARE, LONG_TAIL, skew
from dendrocut.runtime.arrays import Floats

# A side holds this many times the values of the valley.
_SIDE = 3
# A valley is at most this dense, beside its lower side. Rounding and heaping leave shallower ones.
_DEEPEST_RIPPLE = 0.6
# Evenly spread values, the hardest case, pass this times the logarithm of their number, less the
# second, about once in 200 times.
_CHANCE = 4.0, 3.0
# Dithering over this many steps of the rounding leaves no valley in a flag or a scale of five.
_DITHERED_STEPS = 4


def is_multimodal(column: Floats, tried: int = 1) -> bool:
    """Of a column with any gaps and rounding. A long tail may hide a mode that logarithms show."""
    present = column[~np.isnan(column)]
    values = _dithered(present / (np.abs(present).max(initial=0) or 1))
    is_skewed = len(values) > 0 and values.min() > 0 and skew(values) > LONG_TAIL
    return has_valley(np.column_stack([values, np.log(values)] if is_skewed else [values]), tried)


def has_valley(columns: Floats, tried: int = 1) -> bool:
    """Whether any of these columns has a valley that chance would not leave in `tried` such."""
    rising = np.sort(columns, axis=0)
    scales = np.unique(np.round(2 ** np.arange(0, math.log2(max(len(rising), 1)), 0.5)))
    strongest = max((_valley(rising, int(held)) for held in scales), default=0.0)
    growth, start = _CHANCE
    chance = growth * math.log(max(len(rising), 1)) - start + 2 * math.log(tried * columns.shape[1])
    return strongest > max(chance, 0)


def _valley(rising: Floats, held: int) -> float:
    """Twice the log-likelihood ratio for two densities, of the best valley that holds so many."""
    stride, side = max(1, held // 2), _SIDE * held
    starts = np.arange(side, len(rising) - side - held, stride)
    if not len(starts):
        return 0.0
    before, start, stop, after = (rising[starts + by] for by in (-side, 0, held, held + side))
    left = np.minimum.accumulate(start - before)
    right = np.minimum.accumulate((after - stop)[::-1])[::-1]
    sides, widths = np.maximum(left, right), stop - start
    is_deep = (sides < _DEEPEST_RIPPLE * _SIDE * widths) & (sides > 0)
    if not is_deep.any():
        return 0.0
    share = max(float(np.min(sides[is_deep] / (widths + sides)[is_deep])), 1e-15)
    even = _SIDE / (1 + _SIDE)
    return 2 * (side * math.log(even / share) + held * math.log((1 - even) / (1 - share)))


def _dithered(present: Floats) -> Floats:
    """Spread over a few steps of their rounding, or whole numbers would each be a mode.

    A heap at either end, as of zeros or of a cap, is left out unless it stands well apart. So are
    the few wild values that a preparation would pull in.
    """
    values, counts = np.unique(present, return_counts=True)
    if len(values) < 2:
        return present[:0]
    steps = np.diff(values)
    step = _DITHERED_STEPS * np.quantile(steps, 0.5, method="lower")
    is_kept = np.ones(len(present), np.bool_)
    for end in 0, -1:
        others = present != values[end]
        if counts[end] > 1 and steps[end] <= np.ptp(np.quantile(present[others], [0.25, 0.75])):
            is_kept &= others
    kept = np.sort(present[is_kept])
    wild = int(CLIPPED_SHARE * len(present))
    kept = kept[wild : len(kept) - wild]
    return np.asarray(kept + step * np.random.default_rng(0).random(len(kept)))
