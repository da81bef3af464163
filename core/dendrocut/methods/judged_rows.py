"""What the verdict is given of a job's data: a sample of its rows, and what that shows."""

from functools import partial

import numpy as np

from dendrocut.data import GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.features import FeatureTable
from dendrocut.features.columns import GAP
from dendrocut.methods.choosing_k import good_levels, has_coordinates, has_shapes, is_beyond_chance
from dendrocut.methods.context import Context
from dendrocut.resources.structures import Needs, Scratch
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.verdict.bunching import is_dependent
from dendrocut.verdict.evidence import Evidence, evidence_of
from dendrocut.verdict.sample import Sample, points_of, scaled_classically

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 3000, 200, 2**19
# Rows without columns are measured pair by pair.
_MEASURED_ROWS = 300
LINKED_ROWS = 1000


def needs_to_judge(task: Task) -> Needs:
    """A few copies of the sample and, where no k-d tree serves, some blocks of distances."""
    width = _MOST_CELLS // LINKED_ROWS if task.is_sparse else task.d
    blocks = 0 if has_coordinates(task.dataset) else 500 * min(task.n, LINKED_ROWS)
    return [Scratch(numbers=8 * min(task.n, _sampled_rows(width)) * width + blocks)]


def evidence_in(context: Context) -> Evidence | None:
    """None if only some of the distances are known, and they do not settle it."""
    if context.dataset.kind == "edges":
        return None
    if context.dataset.kind == "distances" and context.dataset.sparse:
        if has_shapes(context):
            return None
        is_stable = is_beyond_chance(context, good_levels(context))
        return Evidence.GROUPS if is_stable else Evidence.FORMLESS
    if context.task.is_sparse and not _vary_together(context):
        return Evidence.FORMLESS
    return evidence_of(sampled_columns(context), generator_for(context))


def sampled_points(context: Context) -> tuple[Indexes, Floats]:
    """Some rows, and where they lie under the job's metric."""

    def place() -> tuple[Indexes, Floats]:
        if preparation := context.rows.preparation:
            rows = _rows(context, min(LINKED_ROWS, _sampled_rows(preparation.width)))
            points = preparation.points(preparation.features(context.rows.table.values[rows]))
            return rows, points_of(points, generator_for(context))
        space = context.space
        if space.norm is None:
            rows = _rows(context, _MEASURED_ROWS)
            return rows, scaled_classically(space, rows)
        rows = _rows(context, min(LINKED_ROWS, _sampled_rows(space.width)))
        return rows, points_of(space.coordinates(rows), generator_for(context))

    with context.memo.common():
        return context.memo.once((Sample,), place)


def sampled_columns(context: Context) -> Sample:
    """Of the columns that were clustered, as they were given."""
    if preparation := context.rows.preparation:
        table = context.rows.table.values
        values = table[_rows(context, _sampled_rows(table.shape[1]))]
        numbers = [values[:, step.column] for step in preparation.numbers if step.low < step.high]
        levels = preparation.features(values).levels
        values = np.column_stack([*numbers, np.where(levels == GAP, np.nan, levels)])
        return Sample(values, np.arange(values.shape[1]) >= len(numbers))
    data = context.rows.unscaled.data
    if isinstance(data, Points | GappedPoints | Mixed):
        rows = _rows(context, _sampled_rows(data.d)).astype(np.int64)
        own = FeatureTable.of(data.take(rows), None)
        return Sample(own.values, np.array(own.roles) == "category").with_common_levels()
    points = sampled_points(context)[1]
    return Sample(points, np.zeros(points.shape[1], np.bool_))


def generator_for(context: Context) -> np.random.Generator:
    """The same for every seed, which is the method's: the verdict is on the data."""
    return np.random.default_rng(context.dataset.n)


def _vary_together(context: Context) -> bool:
    """Of sparse points. A few of those always share rare columns, which looks like bunching."""
    data = context.data
    assert isinstance(data, SparsePoints)
    rows = data.take(_rows(context, LINKED_ROWS).astype(np.int64))
    columns, counts = np.unique(rows.columns, return_counts=True)
    common = columns[np.argsort(-counts, kind="stable")[: _MOST_CELLS // LINKED_ROWS]]
    sample = Sample(rows.matrix()[:, common].toarray(), np.zeros(len(common), np.bool_)).varying()
    is_small = rows.n < _MEASURED_ROWS or not sample.values.size
    return is_small or is_dependent(sample, generator_for(context))


def _sampled_rows(columns: int) -> int:
    return int(np.clip(_MOST_CELLS // max(columns, 1), _FEWEST_ROWS, _MOST_ROWS))


def _rows(context: Context, count: int) -> Indexes:
    with context.memo.common():
        return context.memo.once((Context.sample,), partial(context.sample, _MOST_ROWS))[:count]
