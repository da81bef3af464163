"""What a sample shows of groups, whatever method is to find them."""

import math
from enum import Enum, auto

import numpy as np

from dendrocut.features.columns import GAP
from dendrocut.features.modes import has_valley, is_multimodal
from dendrocut.features.relevance import binned, dependence
from dendrocut.neighbors.point_masses import are_point_masses
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.verdict.bunching import (
    AT_A_GLANCE,
    FOR_A_HINT,
    IN_FULL,
    is_bunched,
    is_dependent,
    is_uneven,
)
from dendrocut.verdict.sample import Sample, leading_scores, principal_scores
from dendrocut.verdict.surrogates import normal_scores, with_indicators

_GLANCED_ROWS = 400
# Fewer rows than the first may show groups, but never that there are none.
_FEWEST_ROWS, _FEWEST_TESTED = 30, 12
_SHORTEST_SCALE = 5
# With fewer rows than both, groups cannot be told from columns that merely vary together.
_ROWS_TO_TELL, _ROWS_TO_TELL_EACH = 150, 5
_MOST_COLUMNS, _COMPONENTS = 48, 10
_MOST_COORDINATES, _COLUMNS_IN_TREND = 3, 4


class Evidence(Enum):
    ALL_EQUAL = auto()
    FORMLESS = auto()
    TOO_FEW_ROWS = auto()
    GROUPS = auto()


def evidence_of(sample: Sample, random: np.random.Generator) -> Evidence:
    sample = sample.varying()
    if not sample.values.size:
        return Evidence.ALL_EQUAL
    rows = len(sample.values)
    if are_point_masses(len(np.unique(sample.copy_of())), rows):
        if not _is_lattice(sample):
            return Evidence.GROUPS
    else:
        sample = sample.without_repeats(random).varying()
    rows, columns = sample.values.shape
    if rows < _FEWEST_ROWS:
        is_evident = rows >= _FEWEST_TESTED and _has_groups(sample, random)
        return Evidence.GROUPS if is_evident else Evidence.TOO_FEW_ROWS
    is_small = rows < min(_ROWS_TO_TELL, _ROWS_TO_TELL_EACH * columns)
    if is_small and not is_dependent(sample, random):
        return Evidence.GROUPS if _has_modes(sample, slice(_MOST_COLUMNS)) else Evidence.FORMLESS
    if _has_groups(sample, random):
        return Evidence.GROUPS
    is_open = is_small or (
        rows < _ROWS_TO_TELL and is_bunched(normal_scores(sample), random, FOR_A_HINT)
    )
    return Evidence.TOO_FEW_ROWS if is_open else Evidence.FORMLESS


def _is_lattice(sample: Sample) -> bool:
    """Whether a few distinct rows are just most combinations of some flags or even scales."""
    levels = [np.unique(column[~np.isnan(column)]) for column in sample.values.T]
    if len(levels) == 1 and len(levels[0]) < _SHORTEST_SCALE:  # A lone column's few modes.
        return False
    steps = (np.diff(levels[column] / 2) for column in np.flatnonzero(~sample.is_category))
    is_even = all(each.max() <= 2.5 * each.min() for each in steps)
    return is_even and 2 * len(np.unique(sample.copy_of())) > math.prod(map(len, levels))


def _has_groups(sample: Sample, random: np.random.Generator) -> bool:
    if sample.values.shape[1] > _MOST_COLUMNS:
        standardised = sample.standardised()
        leading = leading_scores(with_indicators(standardised, sample), _COMPONENTS, random)
        if has_valley(leading[:, :_MOST_COORDINATES]):
            return True
        # Surrogates keep the correlations, so choosing columns by those favours neither side.
        loadings = np.square(standardised.T @ leading).sum(axis=1)
        for column in np.flatnonzero(sample.is_category).tolist():
            levels = with_indicators(standardised[:, [column]], sample.take_columns([column]))
            loadings[column] = np.square(levels.T @ leading).sum()
        sample = sample.take_columns(np.argsort(-loadings)[:_MOST_COLUMNS].astype(np.int32))
    # The cheapest test comes first.
    return (
        _has_modes(sample, slice(_MOST_COORDINATES))
        or _is_bunched(sample, random)
        or _has_modes(sample, slice(_MOST_COORDINATES, None))
        or _is_polarised(sample, random)
    )


def _is_polarised(sample: Sample, random: np.random.Generator) -> bool:
    """Whether many columns share a trend that has two camps, as votes do.

    Surrogates of flags that agree so strongly have two camps too, so bunching cannot show it.
    """
    trend = principal_scores(np.nan_to_num(normal_scores(sample)), 1)
    if trend.var() < _COLUMNS_IN_TREND:
        return False
    # The noise is about as wide as the step that one flag makes.
    return has_valley(trend + random.normal(size=trend.shape) / trend.std())


def _is_bunched(sample: Sample, random: np.random.Generator) -> bool:
    """Most groups show in a few hundred rows, which spares testing them all."""
    if sample.values.shape[1] < 2:
        return False
    head = sample.head(_GLANCED_ROWS)
    is_evident = len(sample.values) > 2 * _GLANCED_ROWS and is_bunched(
        normal_scores(head), random, AT_A_GLANCE
    )
    is_map = sample.values.shape[1] <= _MOST_COORDINATES and not sample.is_category.any()
    if not is_evident:
        # Columns that show no dependence make groups unlikely, so the evidence must be strong.
        rounds = IN_FULL if is_map or _has_dependent_pair(sample) else AT_A_GLANCE
        if not is_bunched(normal_scores(sample), random, rounds):
            return False
    return not is_map or is_uneven(sample.standardised(), random)


def _has_dependent_pair(sample: Sample) -> bool:
    def levels(column: Floats, is_category: bool) -> Indexes:
        if not is_category:
            return binned(column)
        places = np.unique(column, return_inverse=True)[1]
        return np.where(np.isnan(column), GAP, places).astype(np.int32)

    found = dependence(list(map(levels, sample.values.T, sample.is_category)))
    return bool(found.is_dependent.any())


def _has_modes(sample: Sample, columns: slice) -> bool:
    """In these of its numbers."""
    numbers = np.flatnonzero(~sample.is_category)
    return any(is_multimodal(each, len(numbers)) for each in sample.values.T[numbers[columns]])
