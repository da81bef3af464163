"""Deciding what to do with each column of a table, and saying so in an analyst's words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dendrocut.data import Points
from dendrocut.data.dataset import TextTable
from dendrocut.data.features import ColumnRole, FeatureRole, FeatureTable
from dendrocut.features.columns import UNBOUNDED, Category, Number, fit_category, fit_number, skew
from dendrocut.features.filling import fit_loadings
from dendrocut.features.modes import is_multimodal
from dendrocut.features.preparation import Preparation, with_scores
from dendrocut.features.relevance import binned, dependence
from dendrocut.features.text.components import Components, fit_components
from dendrocut.features.units import units_differ
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blas import serial_blas

MOST_TABLE_NUMBERS = 40
"""More columns of numbers are a matrix of one thing, such as pixels, genes or an embedding."""

_SAMPLED_ROWS = 5000
_FEWEST_ROWS = 30
_MOST_COORDINATES = 3
# Among many measurements, one column of few values has little say.
_FEW_VALUES, _SHARE_OF_FEW = 10, 0.1
_STRONG_SKEW = 2.0
# Fewer rows cannot show that a column is idle.
_ROWS_TO_TEST, _ROWS_TO_TEST_EACH = 100, 20
_COLUMNS_OF_TEXT = 2

_Step = Number | Category


@dataclass(frozen=True)
class ColumnUse:
    """What was made of one column."""

    column: str
    used: bool
    how: str
    why: str


class Plan(NamedTuple):
    preparation: Preparation | None
    """None if the columns are best taken as they are."""
    uses: list[ColumnUse]


def as_they_are(names: list[str]) -> Plan:
    why = "All columns are numbers of one kind, like coordinates, pixels or an embedding."
    return Plan(None, [ColumnUse(name, True, "As it is.", why) for name in names])


def plan(table: FeatureTable, *, may_stay: bool = True) -> Plan:
    """`may_stay` says that the columns are the data's own, so can be taken as they are."""
    sample = sample_of(table.values)
    has_gaps = np.asarray(np.isnan(table.values).any(axis=0))
    is_complete = set(table.roles) == {"number"} and not has_gaps.any()
    if may_stay and is_complete and _is_matrix(sample):
        return as_they_are(table.names)
    present = [_present(table.values[:, j], sample[:, j]) for j in range(len(table.names))]
    fitted = (fit_components(j, each, table.values[:, j]) for j, each in table.texts.items())
    texts = {each.column: each for each in fitted if each}
    steps = {j: _step(j, role, present[j]) for j, role in enumerate(table.roles) if j not in texts}
    left_out = {j: _UNVARYING for j, step in steps.items() if step is None}
    kept = {j: step for j, step in steps.items() if step}
    scored = with_scores(table, list(texts.values()), is_known=True)
    sample = sample_of(scored.values) if texts else sample
    parts = _text_steps(texts.values(), scored, len(table.names))
    with serial_blas():
        # A column that varies with a text is not idle, and a text that was asked for always counts.
        needless = _needless(kept | parts, sample, scored.names)
        left_out |= {j: why for j, why in needless.items() if j in kept}
        kept = _in_one_unit({j: step for j, step in kept.items() if j not in left_out}, sample)
        preparation = completed([*kept.values(), *parts.values()], sample)
    uses = [
        ColumnUse(name, False, "Left out.", left_out[j])
        if j in left_out
        else text_use(name, texts[j])
        if j in texts
        else step_use(name, table.roles[j], kept[j], has_gaps=bool(has_gaps[j]))
        for j, name in enumerate(table.names)
    ]
    return Plan(replace(preparation, texts=list(texts.values())), uses)


def _uses_of_texts(texts: Sequence[str], roles: Sequence[ColumnRole]) -> list[ColumnUse] | None:
    """What became of each column of a table whose `texts` were clustered, and nothing else."""
    how = "As text." if len(texts) == 1 else "As text, joined with the other columns of prose."
    why = "The table's prose is clustered, and this column describes the clusters."
    return [
        ColumnUse(each.column, True, how, "It holds prose.")
        if each.column in texts
        else ColumnUse(each.column, False, "Left out.", each.why if each.role == "id" else why)
        for each in roles
    ] or None


def all_uses(
    uses: Sequence[ColumnUse],
    roles: Sequence[ColumnRole],
    dataset: TextTable,
    reference: str | None = None,
) -> list[ColumnUse] | None:
    """A plan's, and among them the columns that it was never offered, in the table's order."""
    if dataset.kind == "strings" and dataset.texts:
        return _uses_of_texts(dataset.texts, roles)
    if not uses:
        return None
    names, planned = {each.column for each in roles}, defaultdict(list)
    for use in uses:  # The parts of a vector go by its name.
        planned[use.column if use.column in names else use.column.rpartition("[")[0]].append(use)
    found, told = [], set(planned)
    for each in roles:
        if each.column in told:
            found += planned.pop(each.column, [])
        else:
            why = "It holds the job's known classes." if each.column == reference else each.why
            found.append(ColumnUse(each.column, False, "Left out.", why))
    return found + [use for rest in planned.values() for use in rest]


def standardising(table: FeatureTable) -> Preparation:
    """The least that a model needs: numbers standardised, and categories as levels."""
    sample, steps = sample_of(table.values), list[_Step | None]()
    for j, role in enumerate(table.roles):
        present = _present(table.values[:, j], sample[:, j])
        if role == "category":
            steps.append(fit_category(j, present))
        elif len(present) and present.min() < present.max():
            unit = float(np.abs(present).max())
            mean, spread = float((present / unit).mean()), float((present / unit).std())
            steps.append(Number(j, unit=unit, mean=mean, spread=spread))
    with serial_blas():
        return completed(list(filter(None, steps)), sample)


_UNVARYING = "Nearly all its rows have the same value, or each has its own, or none."
_IDLE = "It varies with no other column and has no separate peaks, so it would only add noise."


def sample_of(values: Floats) -> Floats:
    if len(values) <= _SAMPLED_ROWS:
        return values
    return values[np.sort(np.random.default_rng(0).choice(len(values), _SAMPLED_ROWS, False))]


def _present(column: Floats, sampled: Floats) -> Floats:
    """A column that is mostly gaps is sampled anew, from the values that it has."""
    present = sampled[~np.isnan(sampled)]
    return present if 2 * len(present) > len(sampled) else sample_of(column[~np.isnan(column)])


def _is_matrix(sample: Floats) -> bool:
    """Whether the distances between these rows of numbers mean something as they are.

    They do not if flags or small counts stand beside measurements, or if the columns are skewed
    amounts. Among coordinates, skew is more often the clusters' own shape.
    """
    rows, width = sample.shape
    if rows <= _FEWEST_ROWS or width > MOST_TABLE_NUMBERS:
        return True
    varying = [column for column in sample.T if column.min() < column.max()]
    is_few = [len(np.unique(column)) <= _FEW_VALUES for column in varying]
    if _SHARE_OF_FEW * len(varying) <= sum(is_few) < len(varying) and width >= _MOST_COORDINATES:
        return False
    is_skewed = any(column.min() >= 0 and skew(column) > _STRONG_SKEW for column in varying)
    differs = units_differ(Points(sample))
    return not (is_skewed and differs if width <= _MOST_COORDINATES else is_skewed or differs)


def _step(column: int, role: FeatureRole, present: Floats) -> _Step | None:
    """A number with two values is a flag."""
    count = len(np.unique(present))
    if count < 2 or role == "text":
        return None
    if role == "category" or count == 2:
        return fit_category(column, present)
    return fit_number(column, present, is_date=role == "date")


def _text_steps(texts: Iterable[Components], scored: FeatureTable, first: int) -> dict[int, _Step]:
    """A text's components keep their proportions, and share the variance of a few columns."""
    steps: dict[int, _Step] = {}
    for each in texts:
        columns = range(first + len(steps), first + len(steps) + len(each.axes))
        variance = np.nanvar(scored.values[:, columns], axis=0).sum()
        spread = float(np.sqrt(variance / min(_COLUMNS_OF_TEXT, len(columns))))
        steps |= {column: Number(column, spread=spread) for column in columns}
    return steps


def _needless(steps: dict[int, _Step], sample: Floats, names: list[str]) -> dict[int, str]:
    """The columns that are idle or repeat another, each with the reason."""
    if len(steps) < 2 or len(sample) < max(_ROWS_TO_TEST, _ROWS_TO_TEST_EACH * len(steps)):
        return {}
    tested = [step for step in steps.values() if not np.isnan(sample[:, step.column]).all()]
    found = dependence([_levels(step, sample[:, step.column]) for step in tested])
    needless = {}
    for place, step in enumerate(tested):
        same = [tested[other] for other in np.flatnonzero(found.is_same[place, :place])]
        twins = [other for other in same if isinstance(other, Category)]
        if twins and isinstance(step, Category):
            needless[step.column] = f"It says the same as {names[twins[0].column]!r}."
        elif not (found.is_dependent[place] or _is_peaked(step, sample[:, step.column])):
            needless[step.column] = _IDLE
    return needless if len(needless) < len(steps) else {}


def _levels(step: _Step, values: Floats) -> Indexes:
    return binned(step.apply(values)) if isinstance(step, Number) else step.apply(values)


def _is_peaked(step: _Step, values: Floats) -> bool:
    return isinstance(step, Number) and is_multimodal(values)


def _in_one_unit(steps: dict[int, _Step], sample: Floats) -> dict[int, _Step]:
    """A matrix that only has gaps, or a few categories beside it, keeps its proportions."""
    numbers = [j for j, step in steps.items() if isinstance(step, Number) and step.unit > 0]
    if len(numbers) <= MOST_TABLE_NUMBERS:
        return steps
    unit = float(np.nanmax(np.abs(sample[:, numbers])))
    values = np.ma.masked_invalid(sample[:, numbers] / unit)
    means = values.mean(axis=0).filled(0)
    is_amount = np.mean([getattr(steps[j], "offset", None) is not None for j in numbers]) > 0.5
    if (is_amount and values.min() > 0) or units_differ(Points((values - means).filled(0))):
        return steps
    spread = float(np.sqrt(values.var(axis=0).mean()))
    alike = zip(numbers, means.tolist(), strict=True)
    return steps | {j: Number(j, unit=unit, mean=mean, spread=spread) for j, mean in alike}


def completed(steps: list[_Step], sample: Floats) -> Preparation:
    """With no column that varies, every row becomes the same point."""
    numbers = [step for step in steps if isinstance(step, Number)]
    categories = [step for step in steps if isinstance(step, Category)]
    found = Preparation(numbers if steps else [Number(0, low=0, high=0)], categories, [], [])
    features = found.features(sample)
    counts = np.bincount(features.levels.ravel() + 1, minlength=len(found.category_of) + 1)[1:]
    totals = np.bincount(found.category_of, counts)[found.category_of]
    found = replace(found, shares=(counts / np.maximum(totals, 1)).tolist())
    return replace(found, loadings=fit_loadings(found.centred(features)).tolist())


def text_use(name: str, components: Components) -> ColumnUse:
    count = len(components.axes)
    how = f"As text: {count} component{'s' * (count > 1)} of its embeddings by {components.model}."
    why = "It was asked for, and counts beside the other columns as much as one or two of them."
    return ColumnUse(name, True, how, why)


def step_use(name: str, role: FeatureRole, step: _Step, *, has_gaps: bool) -> ColumnUse:
    if isinstance(step, Category):
        how = "As a flag." if step.levels == 2 else f"As {step.levels} categories."
        how += " The rare values count as one." * (step.has_rest and step.levels > 2)
        why = "Its values are alike or different, and no nearer or farther."
    else:
        is_logged, is_clipped = step.offset is not None, step.high < UNBOUNDED
        how = "As the days before the latest date" if role == "date" else "As a number"
        how += ", on a logarithmic scale" * is_logged
        how += ", with the outer 1% pulled in" * is_clipped + ", and standardised."
        why = (
            "Its values have a long tail, so ratios between them say more than differences."
            if is_logged
            else "So neither its unit nor a few wild values decide the clusters."
            if is_clipped
            else "The numbers share a unit, so they keep their proportions."
        )
    return ColumnUse(
        name, True, how + " Its gaps are judged from the other columns." * has_gaps, why
    )
