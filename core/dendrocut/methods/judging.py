"""The verdict on a job that chose its number of clusters, or its method: are they real?"""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from dendrocut.data.errors import Caveat, Fix
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.context import Context
from dendrocut.methods.judged_rows import (
    LINKED_ROWS,
    evidence_in,
    generator_for,
    sampled_columns,
    sampled_points,
)
from dendrocut.methods.strict import Model
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.runtime.blas import serial_blas
from dendrocut.scores.cluster_count import count_by_heights
from dendrocut.scores.normalised_cut import Leaks
from dendrocut.tree import NOISE, cut
from dendrocut.verdict.evidence import Evidence
from dendrocut.verdict.parting import parting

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


def judged(method: BaseMethod, fit: Fit, context: Context) -> Fit:
    """With its verdict. If that is `none` and the cut was left open, all rows are one cluster."""
    with serial_blas():
        measured = context.measured
        with measured.memo.common():
            evidence = measured.memo.once((Evidence,), partial(evidence_in, measured))
        # The graph of a projection shows gaps that the texts do not have.
        own = fit if measured is context else replace(fit, graph=None)
        structure, is_arbitrary = _judgement(evidence, own, measured)
    if not context.k:
        if structure.verdict == "none":
            fit = _as_one_cluster(method, fit, context, can_split=evidence is Evidence.FORMLESS)
        elif is_arbitrary:
            fit = replace(fit, warnings=[*fit.warnings, _MAY_BE_ARBITRARY])
    return replace(fit, outputs={**fit.outputs, "structure": structure})


def _is_parted_by_gaps(fit: Fit, context: Context) -> bool:
    """A sample misses clusters that are small among many rows. The graph of all rows has them.

    But rounded values part a graph too, into stripes.
    """
    graph, found = fit.graph, fit.partition
    if graph is None or found is None or found.k < 2 or context.dataset.n <= LINKED_ROWS:
        return False
    if graph.dimension < _LEAST_DIMENSION or Leaks(graph).normalised_cut(found):
        return False
    labels, columns = found.labels[graph.first_rows], sampled_columns(context).varying().values.T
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
    rows, points = sampled_points(context)
    is_clustered = found.labels[rows] != NOISE
    apart = parting(points[is_clustered], found.labels[rows][is_clustered], generator_for(context))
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
