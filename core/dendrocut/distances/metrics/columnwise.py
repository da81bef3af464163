"""Distances that add up a term for each column, and so can pass over gaps.

A pair is measured in the columns that both rows have. Sums are then scaled up to all columns, as in
R's `dist`, while means and ratios are taken over those that are there. A pair takes O(d).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.errors import InputError
from dendrocut.data.points import ColumnFactors
from dendrocut.distances.norms import MANHATTAN, norm_space
from dendrocut.distances.space import LINEAR, SQUARE, Operands, Space, Units
from dendrocut.features.rescaling import power_of_two, unit_ranges
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel

POWER, CANBERRA, BRAY_CURTIS, GOWER, COSINE, CORRELATION = range(6)

# Up to this many times as wide, Gower's distance is quicker as a norm on indicator columns.
_WIDEST_INDICATORS = 8


def columnwise_space(points: Points | GappedPoints, rule: int, p: float = 1.0) -> Space:
    """`p` is the exponent of the rule `POWER`, which gives Minkowski's distances."""
    values = points.values
    if rule == BRAY_CURTIS and (is_negative := values < 0).any():
        row, column = divmod(int(is_negative.argmax()), points.d)
        raise InputError(
            f"The value in row {row}, column {column} is negative, but braycurtis compares "
            "amounts. Use a metric such as euclidean or canberra.",
            row=row,
            column=column,
        )
    # A power of two brings the values to within ±1 without rounding, so that no sum overflows.
    factor = power_of_two(np.nanmax(np.abs(values)))
    operands = Operands(values * factor, np.array([rule], np.int32), parameter=float(p))
    units = Units(LINEAR, 1 / factor) if rule == POWER else Units()
    is_metric = rule == CANBERRA and not points.has_gaps and bool(values.all())
    return Space(points.n, _measure, operands, units, is_metric=is_metric)


def squared_space(points: GappedPoints) -> Space:
    space = columnwise_space(points, POWER, 2)
    return replace(space, units=Units(SQUARE, space.units.factor**2))


class Ranges(NamedTuple):
    """What takes each column of numbers from 0 to 1, and the codes in each one of categories."""

    factors: ColumnFactors
    codes: list[Floats]


def fit_ranges(table: Points | GappedPoints | Mixed) -> Ranges:
    categories = table.values.T[table.is_category] if isinstance(table, Mixed) else ()
    codes = [np.unique(column[~np.isnan(column)]) for column in categories]
    return Ranges(unit_ranges(table.values), codes)


def gower_space(table: Points | GappedPoints | Mixed, ranges: Ranges) -> Space:
    """Gower (1971): the mean of each number's difference over its range, and of 1 for each
    category that differs.
    """
    is_category = table.is_category if isinstance(table, Mixed) else np.zeros(table.d, np.bool_)
    values = np.where(is_category, table.values, ranges.factors.apply(table.values))
    is_complete = not np.isnan(values).any()
    if is_complete:
        categories = values.T[is_category]
        codes = list(map(np.union1d, ranges.codes, categories))
        if sum(map(len, codes)) <= _WIDEST_INDICATORS * table.d:
            halves = [each / 2 for each in map(np.equal.outer, categories, codes)]
            points = np.ascontiguousarray(np.hstack([values[:, ~is_category], *halves]))
            return norm_space(points, MANHATTAN, Units(LINEAR, 1 / table.d))
    operands = Operands(values, np.append(GOWER, is_category).astype(np.int32))
    return Space(table.n, _measure, operands, is_metric=is_complete)


@inline
def _power(first: Floats, second: Floats, p: float) -> float:
    """Differences are taken relative to the largest, so that no power vanishes."""
    largest, count = 0.0, 0
    for column in range(len(first)):
        apart = abs(first[column] - second[column])
        count += apart >= 0
        largest = apart if apart > largest else largest
    if largest == 0 or p == np.inf:
        return largest
    total = 0.0
    for column in range(len(first)):
        share = abs(first[column] - second[column]) / largest
        if share > 0:
            total += share if p == 1 else share * share if p == 2 else share**p
    return float(largest * (total * len(first) / count) ** (1 / p))


@inline
def _ratios(rule: int, first: Floats, second: Floats, is_category: Indexes) -> float:
    total = amount = 0.0
    count = 0
    for column in range(len(first)):
        apart, size = abs(first[column] - second[column]), abs(first[column]) + abs(second[column])
        count += apart >= 0
        amount += size if apart >= 0 else 0.0
        if apart > 0:
            is_mismatch = rule == GOWER and is_category[column]
            total += apart / size if rule == CANBERRA else 1.0 if is_mismatch else apart
    if total == 0:
        return 0.0
    return total / (
        amount if rule == BRAY_CURTIS else count / len(first) if rule == CANBERRA else count
    )


@inline
def _angle(is_centred: bool, first: Floats, second: Floats) -> float:
    """1 - the cosine. A row with no direction in the shared columns counts as unrelated."""
    start, count, first_mean, second_mean = -1, 0, 0.0, 0.0
    for column in range(len(first) * is_centred):
        if not math.isnan(first[column] + second[column]):
            # From one of its own values, a constant row has a mean of exactly 0.
            start, count = column if start < 0 else start, count + 1
            first_mean += (first[column] - first[start] - first_mean) / count
            second_mean += (second[column] - second[start] - second_mean) / count
    first_base, second_base = (first[start], second[start]) if is_centred else (0.0, 0.0)
    product = first_square = second_square = 0.0
    for column in range(len(first)):
        x, y = first[column] - first_base - first_mean, second[column] - second_base - second_mean
        if not math.isnan(x + y):
            product, first_square, second_square = (
                product + x * y,
                first_square + x * x,
                second_square + y * y,
            )
    if first_square == 0 or second_square == 0:
        return 1.0
    return max(0.0, 1 - product / math.sqrt(first_square) / math.sqrt(second_square))


@kernel
def _measure(operands: Operands, source: int, targets: Indexes, out: Floats) -> None:
    """`symbols` holds the rule and then, for Gower's, whether each column is a category."""
    values, rule = operands.values, operands.symbols[0]
    for slot in range(len(targets)):
        # In one order, so that the distance is the same to the last bit both ways.
        first, second = values[min(source, targets[slot])], values[max(source, targets[slot])]
        if source == targets[slot]:
            out[slot] = 0.0
        elif rule == POWER:
            out[slot] = _power(first, second, operands.parameter)
        elif rule >= COSINE:
            out[slot] = _angle(rule == CORRELATION, first, second)
        else:
            out[slot] = _ratios(rule, first, second, operands.symbols[1:])
