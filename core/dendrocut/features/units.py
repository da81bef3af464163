"""Telling whether a table's columns are in different units, and so want rescaling."""

import math
from collections.abc import Sequence

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import Caveat, Fix, quote
from dendrocut.features.rescaling import power_of_two
from dendrocut.runtime.arrays import Floats, Longs

_SAMPLED_ROWS = 2000
_TRIMMED_SHARE = 0.01
# How many times as wide as the narrow columns the widest may be in one unit, by the number of
# columns. Coordinates can be long and thin, and among many columns some are bound to stand out.
_WIDEST_IN_ONE_UNIT = ((3, 10.0), (100, 5.0), (math.inf, 20.0))
_LEAST_DROWNING_SHARE = 0.5
_ON_A_PAR, _FEWEST_IN_GROUP, _LEAST_GROUPED = 2, 12, 0.9


def units_differ(points: Points) -> bool:
    """Whether the columns seem to be in different units: some span far more than many others.

    Pixels and embeddings span alike. Principal components do not, but show themselves by being
    centred and uncorrelated. A column may also be wide only because groups lie far apart in it.
    A sample of the rows decides, and no outlier can.
    """
    sample = _varying_sample(points)[0]
    if sample.shape[1] < 2:
        return False
    limit = next(ratio for most, ratio in _WIDEST_IN_ONE_UNIT if sample.shape[1] <= most)
    spans = np.ptp(sample, axis=0)
    if spans.max() <= limit * _narrow(spans):
        return False
    ordered, trimmed = np.sort(sample, axis=0), max(1, round(_TRIMMED_SHARE * (len(sample) - 1)))
    cores = ordered[-1 - trimmed] - ordered[trimmed]
    widths = np.where(cores > 0, cores, spans)
    narrow = _narrow(widths)
    wide = ordered.T[widths > limit * narrow]
    return not (all(_has_groups(each, narrow) for each in wide) or _are_components(sample))


def drowning_warnings(points: Points, column_names: Sequence[str] | None) -> list[Caveat]:
    """For unscaled points: whether one column, by its unit alone, outweighs all the others."""
    sample, columns = _varying_sample(points)
    variances = sample.var(axis=0)
    if not variances.max(initial=0) > _LEAST_DROWNING_SHARE * variances.sum():
        return []
    column = int(columns[variances.argmax()])
    message = (
        f"Column {quote(column_names[column]) if column_names else column} holds "
        f"{math.floor(100 * variances.max() / variances.sum())}% of the variance, so it all but "
        "decides the clusters. If the columns are in different units, set `scale` to zscore."
    )
    fix = Fix("Standardise the columns", job={"scale": "zscore"})
    return [Caveat("unscaled_columns", message, [fix])] if units_differ(points) else []


def _varying_sample(points: Points) -> tuple[Floats, Longs]:
    """Some rows, shrunk to within ±1, in the columns in which they differ; and those columns."""
    if points.n > _SAMPLED_ROWS:
        points = points.take(np.random.default_rng(0).integers(points.n, size=_SAMPLED_ROWS))
    values = points.values
    low, high = values.min(axis=0), values.max(axis=0)
    columns = np.flatnonzero(low < high)
    largest = np.maximum(-low, high)[columns].max(initial=0)
    return values[:, columns] * power_of_two(largest), columns


def _narrow(spans: Floats) -> float:
    return float(np.quantile(spans, 0.25, method="lower"))


def _has_groups(ordered: Floats, narrow: float) -> bool:
    """Whether empty stretches part most values into groups, each about as wide as `narrow`."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > narrow / _ON_A_PAR)
    counts = np.diff(starts, append=len(ordered))
    widths = ordered[starts + counts - 1] - ordered[starts]
    is_on_a_par = (narrow / _ON_A_PAR <= widths) & (widths <= narrow * _ON_A_PAR)
    grouped = counts[is_on_a_par & (counts >= _FEWEST_IN_GROUP)].sum()
    return bool(grouped >= _LEAST_GROUPED * len(ordered))


def _are_components(sample: Floats) -> bool:
    """Judged by the first few columns, up to the error of a sample."""
    leading, slack = sample[:, :10], 5 / math.sqrt(max(len(sample), _SAMPLED_ROWS))
    deviations = leading.std(axis=0)
    if not deviations.all() or deviations.argmax() > 0:
        return False
    moments = np.column_stack((leading / deviations, np.ones(len(leading))))
    products = np.einsum("ij,ik->jk", moments, moments) / len(moments)
    return bool(np.abs(np.triu(products, 1)).max() < slack)
