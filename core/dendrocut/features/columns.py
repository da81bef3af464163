"""What becomes of one column: a standardised number, or a few levels."""

from dataclasses import dataclass

import numpy as np

from dendrocut.features.rescaling import column_units
from dendrocut.runtime.arrays import Floats, Indexes

GAP = -1
"""In place of a level."""
UNBOUNDED = 1e300
"""A limit that clips nothing, and that JSON can hold."""

_DAY_SECONDS = 86_400
CLIPPED_SHARE = 0.01
LONG_TAIL = 1.0
"""The skew above which logarithms say more than the values do."""
MOST_LEVELS = 20
_RARE_SHARE = 0.005


@dataclass(frozen=True)
class Number:
    """x becomes (x - origin) / unit, perhaps its logarithm, is clipped, and is standardised."""

    column: int
    origin: float = 0
    unit: float = 1
    offset: float | None = None
    """If the logarithm is taken: what is first added, so that zeros have one."""
    low: float = -UNBOUNDED
    high: float = UNBOUNDED
    mean: float = 0
    spread: float = 1

    def apply(self, values: Floats) -> Floats:
        return (np.clip(self.unclipped(values), self.low, self.high) - self.mean) / self.spread

    def unclipped(self, values: Floats) -> Floats:
        """On the scale of `low` and `high`."""
        shifted = values / self.unit - self.origin / self.unit
        if self.offset is not None:
            with np.errstate(divide="ignore"):
                shifted = np.log(np.maximum(shifted, 0) + self.offset)
        return shifted


@dataclass(frozen=True)
class Category:
    column: int
    codes: list[float]
    """Those with a level of their own, rising."""
    has_rest: bool
    """Whether all others share a last level. If not, a new one counts as a gap."""

    @property
    def levels(self) -> int:
        return len(self.codes) + self.has_rest

    def apply(self, values: Floats) -> Indexes:
        codes = np.array([*self.codes, np.inf])
        places = np.minimum(np.searchsorted(codes, values), len(self.codes))
        others = np.where(np.isnan(values) | (not self.has_rest), GAP, len(self.codes))
        return np.where(codes[places] == values, places, others).astype(np.int32)


def fit_number(column: int, present: Floats, *, is_date: bool = False) -> Number | None:
    """None if it hardly varies. A date counts as the days before the latest.

    Amounts, counts and waits mostly differ by factors, which shows as a long tail to the right.
    The clipping keeps a few wild values from flattening all the rest.
    """
    if is_date:
        step = Number(column, float(present.max()), float(-_DAY_SECONDS))
    else:
        step = Number(column, 0.0, float(column_units(np.abs(present).max())))
    values = step.apply(present)
    if values.min() >= 0 and skew(values) > LONG_TAIL:
        # The lower quartile sets zeros apart from the rest, but not in a world of their own.
        offset = 0 if values.min() else np.quantile(values[values > 0], 0.05 if is_date else 0.25)
        step = Number(column, step.origin, step.unit, float(offset))
        values = step.apply(present)
    low, high = _tails(values)
    if low == high:
        return None
    kept = np.clip(values, low, high)
    mean, spread = float(kept.mean()), float((high - low) * ((kept - low) / (high - low)).std())
    return Number(column, step.origin, step.unit, step.offset, low, high, mean, spread)


def fit_category(column: int, present: Floats) -> Category | None:
    """None unless two levels are left, once the rare codes are pooled."""
    codes, counts = np.unique(present, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:MOST_LEVELS]
    common = np.sort(common[counts[common] >= max(2, _RARE_SHARE * len(present))])
    category = Category(column, codes[common].tolist(), len(common) < len(codes))
    return category if category.levels > 1 else None


def skew(values: Floats) -> float:
    """Of all but the wildest values."""
    low, high = _tails(values)
    if low == high:
        return 0.0
    kept = (np.clip(values, low, high) - low) / (high - low)
    return float(np.mean((kept - kept.mean()) ** 3) / kept.std() ** 3)


def rounding_step(values: Floats) -> float:
    """The usual distance between neighbouring values. Gaps are skipped."""
    steps = np.diff(np.unique(values[~np.isnan(values)]))
    return float(np.median(steps)) if len(steps) else 0.0


def _tails(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [CLIPPED_SHARE, 1 - CLIPPED_SHARE])
    return float(low), float(high)
