"""Fitting a method again on many draws, side by side, and comparing each fit with the first."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from dendrocut.algorithms.resampling.draws import Axis, bootstrap_counts
from dendrocut.algorithms.resampling.tally import Refits, Tally
from dendrocut.data import Distances
from dendrocut.data.dataset import PreparedSummary
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.distances.matrix import distance_matrix
from dendrocut.methods.auto.repeating import InTree
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import check_method
from dendrocut.methods.context import Context
from dendrocut.methods.registry import METHODS
from dendrocut.methods.resampling.graphs import wide_graph
from dendrocut.methods.resampling.parts import column_count, of_columns, of_rows
from dendrocut.resources.resampling import (
    batch_size,
    looks_up_distances,
    runs_side_by_side,
    shared_neighbours,
)
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.parallel import execution, map_tasks, raise_if_stopped, thread_count
from dendrocut.runtime.progress import progress_part, reporting_to
from dendrocut.runtime.shards import helped_by
from dendrocut.tree import cut


def with_resampling(method: BaseMethod, fit: Fit, whole: Context, count: int, axis: Axis) -> Fit:
    """The fit, with the `stability` of its clusters and the `support` of its merges."""
    repeated = _chosen_method(fit) or method
    task = _repeated_task(repeated, fit, whole, keeps_k=repeated is not method)
    with execution(), helped_by(None):
        resampling = _Resampling(repeated, fit, whole, task, axis)
        resampling.run(count)
    refusals, tally = resampling.refusals, resampling.tally
    if refusals:
        reason = str(refusals[min(refusals)])
        if len(refusals) == count:
            raise InputError(
                f"None of the {count:,} draws of the {axis} could be fitted. "
                f"Of the first: {reason}",
                fixes=[Fix("Do not resample", job={"resamples": 0})],
            )
        message = (
            f"{len(refusals):,} of the {count:,} draws of the {axis} could not be fitted, and do "
            f"not count. Of the first: {reason}"
        )
        fit = replace(fit, warnings=[*fit.warnings, Caveat("resamples_left_out", message)])
    stability = tally.stability().tolist() if fit.partition else None
    tree = fit.hierarchy and replace(fit.hierarchy, support=tally.support())
    return replace(fit, hierarchy=tree, outputs={**fit.outputs, "stability": stability})


def _chosen_method(fit: Fit) -> BaseMethod | None:
    """That of `auto`. Choosing anew would measure its other candidates, and not these clusters."""
    if not (chosen := fit.outputs.get("chosen")):
        return None
    settings = dict(chosen.method)
    if settings.pop("consensus", False):  # That would be sixty runs for each draw.
        settings["resolution"] = fit.outputs["resolution"]
    method = METHODS[settings["name"]](**settings)
    return method if method.traits.has_tree else InTree(chosen=method)


def _repeated_task(method: BaseMethod, fit: Fit, whole: Context, *, keeps_k: bool) -> Task:
    """A k that was chosen stays. So does that of a cut at a cost, which grows with the rows."""
    task, k, height = whole.task, whole.k, whole.task.height
    if height is not None and not (fit.hierarchy and fit.hierarchy.height_kind == "distance"):
        height, keeps_k = None, True
    if fit.partition and height is None and (keeps_k or task.is_k_open):
        k = max(1, fit.partition.k)
    data, has_weights = whole.data, task.dataset.has_weights and method.traits.takes_weights
    return replace(
        task,
        dataset=PreparedSummary(
            data.n, data.d or 0, has_weights, data.kind, data.has_gaps, data.sparse
        ),
        vectors=None,
        k=k,
        is_k_open=False,
        height=height,
        is_approximate=whole.is_approximate,
        search="approximate" if whole.is_approximate else "exact",
    )


class _Resampling:
    def __init__(
        self, method: BaseMethod, fit: Fit, whole: Context, task: Task, axis: Axis
    ) -> None:
        self._method, self._whole, self._task, self._axis = method, whole, task, axis
        self._items = task.n if axis == "rows" else column_count(whole)
        self.tally = Tally(task.n, fit.partition, fit.hierarchy, whole.weights)
        self.refusals: dict[int, InputError] = {}
        """By the number of the draw."""
        with reporting_to(None):
            self._refit_batch = method.batches(whole, task, axis)
            self._measured = None if self._refit_batch else self._measure()
            listed = shared_neighbours(method.needs(task), task) if axis == "rows" else 0
            self._wide = wide_graph(whole, listed) if listed else None

    def run(self, count: int) -> None:
        size = min(batch_size(self._task), -(-count // thread_count())) if self._refit_batch else 1
        batches = [range(count)[start : start + size] for start in range(0, count, size)]
        if self._refit_batch or self._are_fits_small():
            with nullcontext() if self._refit_batch else serial_blas():
                map_tasks(lambda turn: self._add(batches[turn]), len(batches), tracked=True)
            return
        for turn, fits in enumerate(batches):
            with progress_part(turn, count):
                self._add(fits)

    def _are_fits_small(self) -> bool:
        values = sum(each.nbytes for each in self._whole.data.arrays().values())
        return runs_side_by_side(self._method.needs(self._task), self._task, values, thread_count())

    def _measure(self) -> Distances | None:
        if self._axis == "rows" and looks_up_distances(self._task, self._method.traits.reads):
            return Distances(distance_matrix(self._whole.space).values)
        return None

    def _add(self, fits: range) -> None:
        draws = bootstrap_counts(self._items, fits, self._task.seed)
        if self._refit_batch and (refits := self._refit_batch(draws, fits)):
            self.tally.add(refits)
            return
        for number, counts in zip(fits, draws, strict=True):
            raise_if_stopped()
            try:
                self.tally.add(self._refit(number, counts))
            except InputError as error:
                self.refusals[number] = error.with_traceback(None)

    def _refit(self, number: int, counts: Indexes) -> Refits:
        method, whole = self._method, self._whole
        task = replace(self._task, seed=(self._task.seed + 1 + number) % 2**63)
        if self._axis == "rows":
            rows = np.flatnonzero(counts)
            part = of_rows(whole.rows, task, rows, self._measured, self._wide)
        else:
            rows, part = np.arange(task.n), of_columns(whole, task, counts)
        check_method(method, part.task)
        fit = method.fit(part)
        tree, partition, refits = fit.hierarchy, fit.partition, Refits.empty(1, task.n)
        if tree:
            if (part.k or task.height is not None) and not method.traits.takes_k:
                partition = cut(tree, part.k and min(part.k, tree.leaves), task.height)
            refits.leaf_of[0, rows] = np.arange(tree.n) if tree.leaf_of is None else tree.leaf_of
            refits.children[0, : tree.leaves - 1], refits.leaves[0] = tree.children, tree.leaves
        if partition:
            refits.labels[0, rows] = partition.labels
        return refits
