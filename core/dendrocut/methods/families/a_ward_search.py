"""The members of the A-Ward family that search for the exponents that are left out."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import ValidationInfo, model_validator

from dendrocut.algorithms.a_ward.exponent_search import (
    SAMPLE_ROWS,
    Criterion,
    SilhouetteMetric,
    search_exponents,
)
from dendrocut.algorithms.a_ward.minkowski import Exponents
from dendrocut.algorithms.a_ward.trees import ward_p
from dendrocut.data.errors import InputError
from dendrocut.methods.base import Fit
from dendrocut.methods.context import Context
from dendrocut.methods.families.a_ward import (
    MERGES_FROM_ROWS,
    AWardFamily,
    Exponent,
    ExponentTrial,
    fit_a_ward,
    outputs_of,
)
from dendrocut.resources.structures import DistanceLookup, Needs, Scratch, Together
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats
from dendrocut.tree import Hierarchy


class _Searching(AWardFamily):
    p: Exponent | None = None
    """The Minkowski exponent. Left out, it is searched for from 1.1 to 5.0."""
    criterion: Criterion = "likelihood"
    """The score by which a search chooses. Left out beside `silhouette_metric`: `silhouette`."""
    silhouette_metric: SilhouetteMetric = "manhattan"
    """The distance under which a search measures silhouettes. `minkowski` follows p."""

    traits = replace(AWardFamily.traits, warm_up_parameters={"p": 1.5})

    @model_validator(mode="before")
    @classmethod
    def _follow_a_named_silhouette(cls, given: Any, info: ValidationInfo) -> Any:
        """For a sweep's variant, all fields are given, and the context has those that it varies."""
        named = info.context or given
        if isinstance(named, dict) and "silhouette_metric" in named and "criterion" not in named:
            return given | {"criterion": "silhouette"}
        return given

    @abstractmethod
    def _given(self) -> tuple[float | None, ...]:
        """p, then beta if the method has one of its own."""

    @abstractmethod
    def _fit_at(
        self, points: Floats, exponents: Exponents, k: int | None, is_trial: bool
    ) -> Fit: ...

    def check(self, task: Task) -> None:
        super().check(task)
        if None in self._given() and not (task.k and 1 < task.k < task.n):
            raise InputError(
                f"The method {self.name!r} searches for the exponents that you leave out by "
                "scoring a cut, which needs a number in `cut.k`, from 2 to one less than the rows. "
                "Give such a k, or every exponent."
            )

    def settled(self, outputs: Mapping[str, Any]) -> Self:
        exponents = type(self).model_fields.keys() & {"p", "beta"}
        return self.model_copy(update={name: outputs[name] for name in exponents})

    def needs(self, task: Task) -> Needs:
        if None not in self._given():
            return super().needs(task)
        rows = min(task.n, max(SAMPLE_ROWS, 10 * (task.k or 1)))
        trial = rows * (MERGES_FROM_ROWS.per_row + MERGES_FROM_ROWS.tables * task.d)
        search = Together(DistanceLookup(rows), Scratch(per_thread=trial, numbers=rows * task.d))
        return [search, *super().needs(task)]

    def _fit(self, points: Floats, context: Context) -> Fit:
        given, k = self._given(), context.k
        if None not in given:
            return self._fit_at(points, _exponents(given), k, is_trial=False)

        def build(rows: Floats, values: tuple[float, ...]) -> Hierarchy:
            hierarchy = self._fit_at(rows, _exponents(values), k, is_trial=True).hierarchy
            assert hierarchy is not None
            return hierarchy

        assert k is not None
        trials = search_exponents(
            points, build, given, k, self.criterion, self.silhouette_metric, context.seed
        )
        fit = self._fit_at(points, _exponents(trials[0].exponents), k, is_trial=False)
        search = [
            ExponentTrial(p=at[0], beta=at[-1], silhouette=width, likelihood=likelihood)
            for at, likelihood, width in trials
        ]
        return replace(fit, outputs={**fit.outputs, "search": search})


class WardP(_Searching):
    """Ward from single rows, with Minkowski centres and feature weights for each cluster."""

    name: Literal["ward_p"]

    def _starts_from_rows(self) -> bool:
        return True

    def _given(self) -> tuple[float | None, ...]:
        return (self.p,)

    def _fit_at(self, points: Floats, exponents: Exponents, k: int | None, is_trial: bool) -> Fit:
        return Fit(ward_p(points, exponents.p), outputs=outputs_of(exponents, None))


class AWardPB(_Searching):
    """A-Ward with feature weights for each cluster: for data with irrelevant or noisy columns."""

    name: Literal["a_ward_pb"]
    beta: Exponent | None = None
    """The exponent of the feature weights. Left out, it is searched for from 1.1 to 5.0."""
    subtrees: bool = False
    """Add a mini-tree inside each initial cluster, so that the dendrogram reaches every row."""

    traits = replace(AWardFamily.traits, warm_up_parameters={"p": 1.5, "beta": 2.0})

    def _starts_from_rows(self) -> bool:
        return self.subtrees

    def _given(self) -> tuple[float | None, ...]:
        return self.p, self.beta

    def _fit_at(self, points: Floats, exponents: Exponents, k: int | None, is_trial: bool) -> Fit:
        return fit_a_ward(points, exponents, self.subtrees and not is_trial, k)


def _exponents(values: tuple[float | None, ...]) -> Exponents:
    """With one exponent, it serves as both."""
    known = [float(value) for value in values if value is not None]
    return Exponents(known[0], known[-1])
