"""An earlier preparation, carried over to a later table of the same columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dendrocut.data.features import FeatureTable
from dendrocut.features.columns import CLIPPED_SHARE, Category, Number, fit_category
from dendrocut.features.planning import ColumnUse, Plan, completed, sample_of, step_use, text_use
from dendrocut.features.preparation import Preparation, with_scores
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blas import serial_blas


def carried_over(earlier: Preparation, reasons: Mapping[str, str], table: FeatureTable) -> Plan:
    """The same columns, logarithms, limits and scales. Dates move on, and categories may be new.

    Nothing is decided anew, so each column keeps its earlier reason, which is found by its name.
    """
    texts = [
        replace(each, known=each.scores(table.texts[each.column]).astype("<f4").tobytes())
        for each in earlier.texts
    ]
    values = with_scores(table, texts, is_known=True).values
    numbers = [_moved_on(step, values[:, step.column]) for step in earlier.numbers]
    categories = [_with_new_levels(step, values[:, step.column]) for step in earlier.categories]
    preparation = replace(earlier, numbers=numbers)
    if categories != earlier.categories:
        with serial_blas():
            preparation = completed([*numbers, *categories], sample_of(values))
    steps: dict[int, Number | Category] = {each.column: each for each in numbers}
    steps |= {each.column: each for each in categories}
    of_texts = {each.column: each for each in texts}

    def use(j: int, name: str) -> ColumnUse:
        if j in of_texts:
            return text_use(name, of_texts[j])
        if j not in steps:
            return ColumnUse(name, False, "Left out.", "The earlier clustering left it out.")
        has_gaps = bool(np.isnan(values[:, j]).any())
        return step_use(name, table.roles[j], steps[j], has_gaps=has_gaps)

    uses = [use(*each) for each in enumerate(table.names)]
    uses = [replace(each, why=reasons.get(each.column, each.why)) for each in uses]
    return Plan(replace(preparation, texts=texts), uses)


def _moved_on(step: Number, values: Floats) -> Number:
    """A date counts the days before the latest, so that ten days ago means the same each month.

    The latest never goes back, since rows that are all old say nothing of the day. Nor is it moved
    by a date that lies farther beyond the others than those lie apart, which is a slip.
    """
    present = values[~np.isnan(values)]
    if step.unit > 0 or not len(present):
        return step
    low, high = np.quantile(present, [CLIPPED_SHARE, 1 - CLIPPED_SHARE], method="lower")
    return replace(step, origin=float(present[present <= 2 * high - low].max(initial=step.origin)))


def _with_new_levels(step: Category, values: Floats) -> Category:
    """A level that no row has is let go, unless the column needs it to remain a category."""
    present = values[~np.isnan(values)]
    common = fit_category(step.column, present)
    distinct = np.unique(present)
    codes = np.intersect1d(distinct, [*step.codes, *(common.codes if common else ())])
    has_rest = step.has_rest or len(codes) < len(distinct)
    if len(codes) < 2:
        codes = np.union1d(codes, step.codes)
    return Category(step.column, codes.tolist(), has_rest)
