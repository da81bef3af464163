"""Refusing a job that would not fit in memory, before it starts, and finding one that would."""

import math
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Fix, InputError
from dendrocut.distances import resolve_metric
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.checks import check_method
from dendrocut.methods.registry import METHODS
from dendrocut.methods.spec import Spec, is_compact
from dendrocut.resources.datasets import StoredDataset, table_bytes
from dendrocut.resources.jobs import in_units, peak_memory
from dendrocut.runtime.machine import memory_bytes
from dendrocut.runtime.parallel import available_threads
from dendrocut.runtime.warning import warn_caller
from dendrocut.scores import CENTROID_SCORES


@dataclass(frozen=True)
class Budget:
    """The memory that a job on one dataset may take.

    Its specs are as they were sent, since their defaults are others under another method.
    """

    dataset: Dataset | StoredDataset
    limit: int
    threads: int
    wording: str
    """What the limit is called, with `{}` for its size."""
    besides: int = 0
    """What the job holds for the rows that it follows, whatever its method."""

    def require(
        self, spec: Spec, variants: Sequence[BaseMethod], scores: Collection[str] = ()
    ) -> int:
        """The bytes that the job needs; `InputError` if they are too many."""
        needed = self._needed(spec, variants, scores)
        if needed <= self.limit:
            return needed
        message = (
            f"On {self.dataset.n:,} rows, the method {spec.method.name!r} needs up to "
            f"{in_units(needed)} of memory, above {self.wording.format(in_units(self.limit))}."
        )
        if self.besides:
            message += f" Of that, the earlier rows take {in_units(self.besides)}."
        if fix := self._sparse_fix(spec, variants, scores):
            raise InputError(
                f"{message} As asked, it needs the sparse data as a dense table, whose "
                f"{self.dataset.d:,} columns take {in_units(table_bytes(self.dataset))}. "
                f"{fix.label}.",
                fixes=[fix],
            )
        fitting = ", ".join(other.method.name for other in self._others_that_fit(spec, scores))
        advice = f"These methods would fit, with their defaults and no sweep: {fitting}."
        raise InputError(f"{message} {advice if fitting else 'Use less data.'}")

    def _needed(self, spec: Spec, variants: Sequence[BaseMethod], scores: Collection[str]) -> int:
        return self.besides + memory_needed(spec, variants, scores, self.dataset, self.threads)

    def _fits(self, spec: Spec, variants: Sequence[BaseMethod], scores: Collection[str]) -> bool:
        try:
            task = spec.with_defaults(self.dataset).task(self.dataset)
            for method in variants:
                check_method(method, task)
        except InputError:
            return False
        can_score = spec.gives_labels() or not scores
        return can_score and self._needed(spec, variants, scores) <= self.limit

    def _others_that_fit(self, spec: Spec, scores: Collection[str]) -> list[Spec]:
        """The spec under each method, with its defaults, that is then accepted."""
        methods = (model(name=name) for name, model in METHODS.items())
        others = (spec.model_copy(update={"method": method}) for method in methods)
        return [other for other in others if self._fits(other, [other.method], scores)]

    def _sparse_fix(
        self, spec: Spec, variants: Sequence[BaseMethod], scores: Collection[str]
    ) -> Fix | None:
        """Changes all that makes sparse points dense, if there is any and the job then fits."""
        dataset = self.dataset
        if not dataset.sparse or dataset.kind != "points" or is_compact(dataset):
            return None
        changes: dict[str, dict[str, object]] = {}
        if spec.scale not in ("none", "auto"):
            changes["no scaling"] = {"scale": "none"}
        if resolve_metric(spec.metric, dataset.kind).when_sparse is None:
            usual = resolve_metric(None, dataset.kind).name
            changes[f"the metric {usual}"] = {"metric": usual, "minkowski_p": None}
        spec = spec.model_copy(update=_merged(changes))
        if not set(scores).isdisjoint(CENTROID_SCORES):
            scores = ["silhouette"]
            changes["the silhouette"] = {"scores": scores, "select_by": "silhouette"}
        if not (changes or spec.makes_dense(dataset)):
            return None
        if not self._fits(spec, variants, scores):
            names = [
                other.method.name
                for other in self._others_that_fit(spec, scores)
                if not other.makes_dense(dataset)
                and (other.gives_labels() or not spec.gives_labels())
            ]
            if not names:
                return None
            changes[f"the method {names[0]}"] = {"method": {"name": names[0]}, "sweep": None}
        return Fix(f"Use {' and '.join(changes)}", job=_merged(changes))


def memory_needed(
    spec: Spec,
    variants: Sequence[BaseMethod],
    scores: Collection[str],
    dataset: Dataset | StoredDataset,
    threads: int,
) -> int:
    spec = spec.with_defaults(dataset)
    task = spec.task(dataset)
    needs = [[*spec.needs(each, task), *spec.resampling_needs(each, task)] for each in variants]
    return peak_memory(dataset, task, needs, scores, threads)


def require_machine_memory(spec: Spec, dataset: Dataset) -> float:
    """For a fit in this process: refuse it above all of the memory, and warn above half.

    Returns the bytes that it may take besides: half of the rest, since other programs need some.
    """
    if not hasattr(os, "sysconf"):  # Windows
        return math.inf
    budget = Budget(dataset, memory_bytes(), available_threads(), "this machine's {}")
    if 2 * (needed := budget.require(spec, [spec.method])) > budget.limit:
        message = (
            f"On {dataset.n:,} rows, the method {spec.method.name!r} needs up to "
            f"{in_units(needed)} of memory, and this machine has {in_units(budget.limit)}."
        )
        warn_caller(message)
    return (budget.limit - needed) / 2


def _merged(changes: dict[str, dict[str, object]]) -> dict[str, object]:
    return {name: value for fields in changes.values() for name, value in fields.items()}
