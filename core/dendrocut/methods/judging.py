"""The verdict on a job that chose its number of clusters, or its method: are they real?"""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from dendrocut.data import GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.errors import Caveat, Fix
from dendrocut.data.features import FeatureTable
from dendrocut.features.columns import GAP
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.choosing_k import good_levels, has_coordinates, has_shapes, is_beyond_chance
from dendrocut.methods.context import Context
from dendrocut.methods.strict import Model
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.resources.structures import Needs, Scratch
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blas import serial_blas
from dendrocut.scores.cluster_count import count_by_heights
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import NOISE, cut
from dendrocut.verdict.bunching import is_dependent
from dendrocut.verdict.evidence import Evidence, evidence_of
from dendrocut.verdict.parting import parting
from dendrocut.verdict.sample import Sample, points_of, scaled_classically

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 3000, 200, 2**19
# Rows without columns are measured pair by pair.
_MEASURED_ROWS = 300
_LINKED_ROWS = 1000
_MOST_OFFERED = 10
# Along a curve, chance alone leaves gaps that no link crosses.
_LEAST_DIMENSION = 1.5
_CLEAR_LEAK = 0.01

_KEEP_APART = "The rows form real groups, and the clusters keep apart: {}."
_UNLINKED = "no row's nearest neighbours are in another cluster"
_SHADED = "The rows are not formless, but no sharp borders part them: {}."
_UNTESTED = "Too few distances are known to compare the rows with formless data, and {}."
_TOO_FEW = "There are too few distinct rows to tell groups from chance."
_ALL_EQUAL = "The rows do not differ, so they form no groups."
_FORMLESS = (
    "The rows form no groups: formless data with the same spread of values and the same "
    "correlations looks just like them."
)
_NO_STRUCTURE = "no_cluster_structure"
_MAY_BE_ARBITRARY = Caveat(
    _NO_STRUCTURE, "No number of clusters stands out, so these may be arbitrary. Give k to choose."
)


class Structure(Model):
    verdict: Literal["clear", "weak", "none"]
    """`clear`: the rows form groups, and the clusters keep apart. `weak`: the clusters shade into
    each other, or the data is too little to tell. `none`: formless data would look the same."""
    reason: str


class VerdictOutputs(Model):
    structure: Structure | None = None
    """For `auto` without a height, and wherever k was chosen: whether the clusters are real."""


def needs_to_judge(task: Task) -> Needs:
    """A few copies of the sample and, where no k-d tree serves, some blocks of distances."""
    width = _MOST_CELLS // _LINKED_ROWS if task.is_sparse else task.d
    blocks = 0 if has_coordinates(task.dataset) else 500 * min(task.n, _LINKED_ROWS)
    return [Scratch(numbers=8 * min(task.n, _sampled_rows(width)) * width + blocks)]


def judged(method: BaseMethod, fit: Fit, context: Context) -> Fit:
    """With its verdict. If that is `none` and the cut was left open, all rows are one cluster."""
    with serial_blas():
        measured = context.measured
        with measured.memo.common():
            evidence = measured.memo.once((Evidence,), partial(_evidence, measured))
        # The graph of a projection shows gaps that the texts do not have.
        own = fit if measured is context else replace(fit, graph=None)
        structure, is_arbitrary = _judgement(evidence, own, measured)
    if not context.k:
        if structure.verdict == "none":
            fit = _as_one_cluster(method, fit, context, can_split=evidence is Evidence.FORMLESS)
        elif is_arbitrary:
            fit = replace(fit, warnings=[*fit.warnings, _MAY_BE_ARBITRARY])
    return replace(fit, outputs={**fit.outputs, "structure": structure})


def _random(context: Context) -> np.random.Generator:
    """The same for every seed, which is the method's: the verdict is on the data."""
    return np.random.default_rng(context.dataset.n)


def _sampled_rows(columns: int) -> int:
    return int(np.clip(_MOST_CELLS // max(columns, 1), _FEWEST_ROWS, _MOST_ROWS))


def _rows(context: Context, count: int) -> Indexes:
    with context.memo.common():
        return context.memo.once((Context.sample,), partial(context.sample, _MOST_ROWS))[:count]


def _evidence(context: Context) -> Evidence | None:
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
    return evidence_of(_sample(context), _random(context))


def _vary_together(context: Context) -> bool:
    """Of sparse points. A few of those always share rare columns, which looks like bunching."""
    data = context.data
    assert isinstance(data, SparsePoints)
    rows = data.take(_rows(context, _LINKED_ROWS).astype(np.int64))
    columns, counts = np.unique(rows.columns, return_counts=True)
    common = columns[np.argsort(-counts, kind="stable")[: _MOST_CELLS // _LINKED_ROWS]]
    sample = Sample(rows.matrix()[:, common].toarray(), np.zeros(len(common), np.bool_)).varying()
    is_small = rows.n < _MEASURED_ROWS or not sample.values.size
    return is_small or is_dependent(sample, _random(context))


def _sample(context: Context) -> Sample:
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
    points = _points(context)[1]
    return Sample(points, np.zeros(points.shape[1], np.bool_))


def _points(context: Context) -> tuple[Indexes, Floats]:
    """Some rows, and where they lie under the job's metric."""

    def place() -> tuple[Indexes, Floats]:
        if preparation := context.rows.preparation:
            rows = _rows(context, min(_LINKED_ROWS, _sampled_rows(preparation.width)))
            points = preparation.points(preparation.features(context.rows.table.values[rows]))
            return rows, points_of(points, _random(context))
        space = context.space
        if space.norm is None:
            rows = _rows(context, _MEASURED_ROWS)
            return rows, scaled_classically(space, rows)
        rows = _rows(context, min(_LINKED_ROWS, _sampled_rows(space.width)))
        return rows, points_of(space.coordinates(rows), _random(context))

    with context.memo.common():
        return context.memo.once((Sample,), place)


def _is_parted_by_gaps(fit: Fit, context: Context) -> bool:
    """A sample misses clusters that are small among many rows. The graph of all rows has them.

    But rounded values part a graph too, into stripes.
    """
    graph, found = fit.graph, fit.partition
    if graph is None or found is None or found.k < 2 or context.dataset.n <= _LINKED_ROWS:
        return False
    if graph.dimension < _LEAST_DIMENSION or Leaks(graph).normalised_cut(found):
        return False
    labels, columns = found.labels[graph.first_rows], _sample(context).varying().values.T
    is_fine = all(2 * len(np.unique(column)) > len(column) for column in columns)
    return is_fine and np.bincount(labels[labels != NOISE]).min() >= NEIGHBOURS


def _judgement(evidence: Evidence | None, fit: Fit, context: Context) -> tuple[Structure, bool]:
    """And whether nothing speaks for the clusters: neither the data's form, nor their borders."""
    if evidence is Evidence.ALL_EQUAL:
        return Structure(verdict="none", reason=_ALL_EQUAL), True
    if evidence is Evidence.FORMLESS:
        if _is_parted_by_gaps(fit, context):
            return Structure(verdict="clear", reason=_KEEP_APART.format(_UNLINKED)), False
        return Structure(verdict="none", reason=_FORMLESS), True
    is_apart, figures = _borders(fit, context)
    if evidence is Evidence.TOO_FEW_ROWS:
        return Structure(verdict="weak", reason=_TOO_FEW), not is_apart
    if is_apart:
        return Structure(verdict="clear", reason=_KEEP_APART.format(figures)), False
    if evidence is None:
        return Structure(verdict="weak", reason=_UNTESTED.format(figures)), True
    return Structure(verdict="weak", reason=_SHADED.format(figures)), False


def _borders(fit: Fit, context: Context) -> tuple[bool, str]:
    """Whether the clusters keep apart, and the figures that show it."""
    found = fit.partition
    assert found is not None
    if found.k < 2:
        return False, "all rows are in one cluster"
    if context.dataset.kind == "edges":
        is_cut = count_by_heights(np.sort(context.mst().weights)) == (found.k, True)
        are = "are" if is_cut else "are not"
        return is_cut, f"the edges between clusters {are} twice as long as all others"
    if context.dataset.kind == "distances" and context.dataset.sparse:
        leak = Leaks(fit.graph or context.graph()).normalised_cut(found) / found.k
        return leak <= _CLEAR_LEAK, f"{leak:.1%} of a cluster's links lead to another"
    rows, points = _points(context)
    is_clustered = found.labels[rows] != NOISE
    apart = parting(points[is_clustered], found.labels[rows][is_clustered], _random(context))
    if not apart.crossing:
        return True, _UNLINKED
    return apart.is_clear, (
        f"{max(apart.crossing, 0.001):.1%} of the rows' nearest neighbours are in another "
        f"cluster, against {apart.formless:.1%} in formless data"
    )


def _as_one_cluster(method: BaseMethod, fit: Fit, context: Context, *, can_split: bool) -> Fit:
    """A method without a tree is fitted again, so that what places new rows agrees."""
    if fit.hierarchy:
        whole = fit.cut_into(cut(fit.hierarchy, 1), method.traits, context)
    else:
        whole = method.fit(context.with_k(1))
    alternatives = fit.outputs.get("alternatives")
    k = next((each.k for each in alternatives or () if 1 < each.k <= _MOST_OFFERED), 2)
    fixes = [Fix(f"Split it into {k} clusters anyway", job={"cut": {"k": k}})] * can_split
    warning = Caveat(_NO_STRUCTURE, "The rows form no groups, so they are one cluster.", fixes)
    outputs = {**whole.outputs, "alternatives": alternatives}
    return replace(whole, warnings=[warning], outputs=outputs, graph=fit.graph)
