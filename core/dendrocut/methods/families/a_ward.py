"""The A-Ward family: Ward from anomalous patterns, with Minkowski centres and feature weights."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from dendrocut.algorithms.a_ward.minkowski import LARGEST_EXPONENT, Exponents
from dendrocut.algorithms.a_ward.placing import ClusterPrototypes
from dendrocut.algorithms.a_ward.trees import (
    EUCLIDEAN_WARD,
    a_ward,
    ik_means,
    prototypes_of,
    range_warnings,
)
from dendrocut.data import Points
from dendrocut.data.errors import Caveat, InputError
from dendrocut.distances import METRICS
from dendrocut.methods.base import BaseMethod, Fit, FittedState, KnownClusters, Traits
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import NearestPrototype, Placer
from dendrocut.methods.strict import WHOLE, Model
from dendrocut.resources.structures import DENDROGRAM, Needs, Scratch
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats
from dendrocut.tree import NOISE

Exponent = Annotated[float, Field(gt=1, le=LARGEST_EXPONENT)]

MERGES_FROM_ROWS = Scratch(per_row=50, tables=8.5)

# In more columns of noise, nearly every row is an anomalous pattern of its own.
_WIDEST_WITH_FEW_PATTERNS = 50


class ExponentTrial(Model):
    p: float
    beta: float
    silhouette: float | None
    likelihood: float | None = None
    """The cut's log-likelihood for each row, less that of a single cluster."""


class AWardOutputs(Model):
    k_star: int | None = None
    """The A-Ward family: the number of clusters in the initial partition."""
    p: float | None = None
    """The Minkowski exponent that was used, whether given or searched for."""
    beta: float | None = None
    """The exponent of the feature weights that was used."""
    search: list[ExponentTrial] | None = None
    """The exponents that a search tried, best first."""


def _fitted_exponents(state: FittedState) -> Exponents:
    return Exponents(state.outputs["p"], state.outputs["beta"])


def _minkowski_centres(unscaled: Points, known: KnownClusters) -> dict[str, Floats]:
    """Centres follow each column's shift and scale, but weights depend on the scaling."""
    assert isinstance(known.rows, Points)
    exponents, rows = _fitted_exponents(known.state), known.partition.labels != NOISE
    labels = known.partition.labels[rows]
    found = {"center": prototypes_of(unscaled.values[rows], labels, exponents).centres}
    if exponents.beta is not None:
        found["feature_weights"] = prototypes_of(known.rows.values[rows], labels, exponents).weights
    return found


class AWardFamily(BaseMethod):
    traits = Traits(reads="values", outputs=AWardOutputs, centres=_minkowski_centres)

    def check(self, task: Task) -> None:
        if not task.metric.feels_units:
            fitting = ", ".join(each.name for each in METRICS.values() if each.feels_units)
            raise InputError(
                f"The method {self.name!r} takes points and has its own distance. The metric "
                f"serves only its scores, and must be one of: {fitting}."
            )

    def needs(self, task: Task) -> Needs:
        if self._starts_from_rows():
            return [DENDROGRAM, MERGES_FROM_ROWS]
        has_few_patterns = task.d <= _WIDEST_WITH_FEW_PATTERNS
        return [Scratch(per_row=10, tables=4 if has_few_patterns else MERGES_FROM_ROWS.tables)]

    def fit(self, context: Context) -> Fit:
        points = context.data
        assert isinstance(points, Points)
        fit = self._fit(points.values, context)
        unscaled = (
            range_warnings(points)
            if context.rows.scale == "none" and not context.warnings()
            else []
        )
        return replace(fit, warnings=[*unscaled, *fit.warnings])

    def placer(self, known: KnownClusters) -> Placer:
        assert isinstance(known.rows, Points)
        exponents = _fitted_exponents(known.state)
        return NearestPrototype(
            ClusterPrototypes.of(known.rows.values, known.partition.labels, exponents)
        )

    def _starts_from_rows(self) -> bool:
        return False

    @abstractmethod
    def _fit(self, points: Floats, context: Context) -> Fit: ...


class _KMeans(AWardFamily):
    theta: Annotated[int, Field(ge=1), WHOLE] = 1
    """The fewest rows that an anomalous pattern needs to seed a cluster."""

    traits = replace(AWardFamily.traits, has_tree=False, finds_clusters=True)

    def _fit_means(self, points: Floats, exponents: Exponents) -> Fit:
        partition = ik_means(points, exponents, self.theta)
        return Fit(partition=partition, outputs=outputs_of(exponents, partition.k))


class IkMeans(_KMeans):
    """k-means that finds its own k, seeded by anomalous patterns. Gives no dendrogram."""

    name: Literal["ik_means"]

    def _fit(self, points: Floats, context: Context) -> Fit:
        return self._fit_means(points, EUCLIDEAN_WARD)


class ImwkMeans(_KMeans):
    """Intelligent k-means with feature weights for each cluster. Gives no dendrogram."""

    name: Literal["imwk_means"]
    p: Exponent = 2
    """The Minkowski exponent."""
    beta: Exponent = 2
    """The exponent of the feature weights."""

    def _fit(self, points: Floats, context: Context) -> Fit:
        return self._fit_means(points, Exponents(float(self.p), float(self.beta)))


class AWard(AWardFamily):
    """Ward's merges from the clusters of intelligent k-means: much faster than from rows."""

    name: Literal["a_ward"]
    subtrees: bool = False
    """Add a mini-tree inside each initial cluster, so that the dendrogram reaches every row."""

    def _starts_from_rows(self) -> bool:
        return self.subtrees

    def _fit(self, points: Floats, context: Context) -> Fit:
        return fit_a_ward(points, EUCLIDEAN_WARD, self.subtrees, context.k)


def outputs_of(exponents: Exponents, k_star: int | None) -> dict[str, Any]:
    return dict(AWardOutputs(k_star=k_star, p=exponents.p, beta=exponents.beta))


def fit_a_ward(points: Floats, exponents: Exponents, subtrees: bool, k: int | None) -> Fit:
    hierarchy, k_star = a_ward(points, exponents, subtrees=subtrees, k=k or 1)
    message = (
        f"k is {k}, but the initial partition has only {k_star} clusters, so the cut runs through "
        "the mini-trees inside them."
    )
    warnings = [Caveat("k_above_k_star", message)] if k and k > k_star else []
    return Fit(hierarchy, warnings=warnings, outputs=outputs_of(exponents, k_star))
