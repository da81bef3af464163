"""The classical linkages, as SciPy defines them, and flexible linkage."""

import math
from dataclasses import replace
from typing import Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.classical import (
    classical_linkage,
    flexible_linkage,
)
from dendrocut.algorithms.agglomerative.rules import REDUCIBLE, RULES, Linkage
from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.algorithms.resampling.tally import RefitBatch
from dendrocut.data.errors import InputError
from dendrocut.distances.registry import no_gaps
from dendrocut.distances.space import SQUARE, Space
from dendrocut.methods.base import BaseMethod, BreaksTies, Fit, Traits
from dendrocut.methods.checks import require_geometry
from dendrocut.methods.context import Context
from dendrocut.methods.resampling.batches import linkage_batches
from dendrocut.resources.structures import (
    DENDROGRAM,
    AllPairs,
    CentreLinkage,
    MemberLinkage,
    Needs,
    Scratch,
)
from dendrocut.resources.task import Task
from dendrocut.tree import Hierarchy


class _Classical(BreaksTies):
    name: Linkage

    traits = Traits(reads="distances", takes_weights=True, compares_all_pairs=True)

    def needs(self, task: Task) -> Needs:
        return [AllPairs()]

    def fit(self, context: Context) -> Fit:
        return Fit(self._tree(context, context.space))

    def _tree(self, context: Context, space: Space) -> Hierarchy:
        try:
            return classical_linkage(space, self.name, context.weights)
        except InputError as error:  # It points to the lightest row by its place.
            if context.order and error.row is not None:
                error.row = int(context.order.rows[error.row])
            raise

    def batches(self, whole: Context, task: Task, axis: Axis) -> RefitBatch | None:
        rule = RULES[self.name]
        return linkage_batches(whole, task, axis, rule) if rule in REDUCIBLE else None


def _has_norm(task: Task) -> bool:
    """Whether the distances are a norm's, or those of directions."""
    is_named = task.metric.takes_p and task.minkowski_p in (None, 1, 2, math.inf)
    return task.has_means and (task.metric.geometry is not None or is_named)


class _OnMeans(_Classical):
    """Directions need no matrix."""

    def needs(self, task: Task) -> Needs:
        if task.has_means and task.metric.geometry == "spherical":
            return [DENDROGRAM, Scratch(per_row=78, tables=3)]
        return [MemberLinkage() if self.name == "average" and _has_norm(task) else AllPairs()]


class _OnCentres(_Classical):
    # With more, sparse points take less memory as a dense table than as a matrix.
    traits = replace(_Classical.traits, most_sparse_rows_per_column=8)

    @property
    def geometries(self) -> tuple[str, ...]:
        return "euclidean", "spherical"

    def check(self, task: Task) -> None:
        dataset, metric = task.dataset, task.metric
        if dataset.has_gaps and metric.geometry == "spherical":
            raise no_gaps(f"Under {metric.name}, the method {self.name!r}")
        if dataset.kind != "distances":
            require_geometry(f"The method {self.name!r}", metric, *self.geometries)

    def needs(self, task: Task) -> Needs:
        return [CentreLinkage() if task.has_means else AllPairs()]

    def fit(self, context: Context) -> Fit:
        """Under a metric of directions, it runs on the rows scaled to length 1."""
        if context.space.units.curve != SQUARE:
            return super().fit(context)
        tree = self._tree(context, context.space.without_units())
        return Fit(replace(tree, height_kind="cost"))


class Complete(_Classical):
    """Merges the two clusters whose farthest rows are closest."""

    name: Literal["complete"]

    def needs(self, task: Task) -> Needs:
        return [MemberLinkage() if _has_norm(task) else AllPairs()]


class Average(_OnMeans):
    """Merges the two clusters with the least mean distance between their rows (UPGMA)."""

    name: Literal["average"]


class Weighted(_OnMeans):
    """Like average linkage, but both parts of a cluster count equally (WPGMA)."""

    name: Literal["weighted"]


class Ward(_OnCentres):
    """Makes the merge that adds least to the squared error. On points it needs no matrix."""

    name: Literal["ward"]


class Centroid(_OnCentres):
    """Merges the two clusters whose means are closest (UPGMC). Heights may fall."""

    name: Literal["centroid"]


class Median(_OnCentres):
    """Like centroid linkage, but a union's centre is midway between its parts' (WPGMC)."""

    name: Literal["median"]


class Flexible(BaseMethod):
    """Lance and Williams's linkage, which `beta` tunes from compact clusters to chains."""

    name: Literal["flexible"]
    beta: float = Field(default=-0.25, ge=-1, lt=1)
    """Below 0 a union moves away from the other clusters, which evens out their sizes. Above 0 it
    comes nearer, which makes chains. 0 is `weighted`."""

    traits = Traits(reads="distances", compares_all_pairs=True)

    def needs(self, task: Task) -> Needs:
        return [AllPairs()]

    def fit(self, context: Context) -> Fit:
        return Fit(flexible_linkage(context.space, self.beta))
