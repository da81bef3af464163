"""The classical linkages, as SciPy defines them, and flexible linkage."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.classical import (
    MOST_DIRECTIONS_IN_MATRIX,
    classical_linkage,
    flexible_linkage,
)
from dendrocut.algorithms.agglomerative.geometric import warm_up as warm_candidates
from dendrocut.algorithms.agglomerative.rules import Linkage
from dendrocut.data.dataset import DataSummary
from dendrocut.data.samples import sample_distances
from dendrocut.distances import Metric
from dendrocut.distances.matrix import matrix_bytes
from dendrocut.distances.registry import no_gaps
from dendrocut.distances.space import SQUARE
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import is_compact, require_distances, require_geometry
from dendrocut.methods.context import Context
from dendrocut.methods.memory import Memory, Workload

# With more rows than this for each column, sparse points take less memory dense than as a matrix.
_MOST_ROWS_PER_COLUMN = 8


def _has_centres(load: Workload) -> bool:
    return load.dataset.kind == "points" and not (load.is_sparse or load.dataset.has_gaps)


class _OnMatrix(BaseMethod):
    compares_all_pairs: ClassVar[bool] = True

    def check(self, dataset: DataSummary, metric: Metric) -> None:
        super().check(dataset, metric)
        require_distances(f"The method {self.name!r}", dataset)

    def memory_needed(self, load: Workload) -> Memory:
        return load.rows(held=24, passing=170 + matrix_bytes(load.n) / load.n, tables=2.2)

    def warm_up(self) -> None:
        super().warm_up()
        self.fit(Context.of(sample_distances()))


class _Classical(_OnMatrix):
    name: Linkage

    takes_weights: ClassVar[bool] = True

    def fit(self, context: Context) -> Fit:
        return Fit(classical_linkage(context.space, self.name, context.weights))


class _OnMeans(_Classical):
    """Many directions need no matrix."""

    def memory_needed(self, load: Workload) -> Memory:
        is_many_directions = (
            load.metric.geometry == "spherical" and load.n > MOST_DIRECTIONS_IN_MATRIX
        )
        if _has_centres(load) and is_many_directions:
            return load.rows(held=24, passing=620, tables=3)
        return super().memory_needed(load)

    def warm_up(self) -> None:
        super().warm_up()
        warm_candidates()


class _OnCentres(_Classical):
    def check(self, dataset: DataSummary, metric: Metric) -> None:
        super().check(dataset, metric)
        if dataset.has_gaps and metric.geometry == "spherical":
            raise no_gaps(f"Under {metric.name}, the method {self.name!r}")
        if dataset.kind != "distances":
            require_geometry(f"The method {self.name!r}", metric, "euclidean", "spherical")

    def needs_dense(self, dataset: DataSummary) -> bool:
        return is_compact(dataset) or dataset.n > _MOST_ROWS_PER_COLUMN * (dataset.d or 0)

    def memory_needed(self, load: Workload) -> Memory:
        return load.ward() if _has_centres(load) else super().memory_needed(load)

    def fit(self, context: Context) -> Fit:
        """Under a metric of directions, it runs on the rows scaled to length 1."""
        if context.space.units.curve != SQUARE:
            return super().fit(context)
        tree = classical_linkage(context.space.without_units(), self.name, context.weights)
        return Fit(replace(tree, height_kind="cost"))


class Complete(_Classical):
    """Merges the two clusters whose farthest rows are closest."""

    name: Literal["complete"]


class Average(_OnMeans):
    """Merges the two clusters with the least mean distance between their rows (UPGMA)."""

    name: Literal["average"]


class Weighted(_OnMeans):
    """Like average linkage, but both parts of a cluster count equally (WPGMA)."""

    name: Literal["weighted"]


class Ward(_OnCentres):
    """Makes the merge that adds least to the squared error. On points it needs no matrix."""

    name: Literal["ward"]

    def warm_up(self) -> None:
        super().warm_up()
        warm_candidates()


class Centroid(_OnCentres):
    """Merges the two clusters whose means are closest (UPGMC). Heights may fall."""

    name: Literal["centroid"]


class Median(_OnCentres):
    """Like centroid linkage, but a union's centre is midway between its parts' (WPGMC)."""

    name: Literal["median"]


class Flexible(_OnMatrix):
    """Lance and Williams's linkage, which `beta` tunes from compact clusters to chains."""

    name: Literal["flexible"]
    beta: float = Field(default=-0.25, ge=-1, lt=1)
    """Below 0 a union moves away from the other clusters, which evens out their sizes. Above 0 it
    comes nearer, which makes chains. 0 is `weighted`."""

    def fit(self, context: Context) -> Fit:
        return Fit(flexible_linkage(context.space, self.beta))
