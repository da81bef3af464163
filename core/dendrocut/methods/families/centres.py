"""Linkage by any kind of centre."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.generalized_centroid import (
    MEDOID_POWERS,
    Center,
    generalized_centroid,
)
from dendrocut.distances.registry import no_gaps
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.checks import require_geometry
from dendrocut.methods.context import Context
from dendrocut.resources.structures import DENDROGRAM, DistanceLookup, Needs, Scratch, Together
from dendrocut.resources.task import Task
from dendrocut.scores.cluster_sizes import Inequality


class GeneralizedCentroid(BaseMethod):
    """Merges the two clusters whose centres are closest, with Genie's correction of sizes."""

    name: Literal["generalized_centroid"]
    center: Center = "centroid"
    """What stands for a cluster. The medoids are rows, and work under every metric."""
    gini_threshold: float = Field(default=0.3, ge=0, le=1)
    """The inequality of cluster sizes above which a smallest cluster must merge. 1 is never."""
    inequality: Inequality = "gini"
    """The index that measures the inequality."""

    traits = Traits(reads="distances", most_sparse_rows_per_column=0)

    @property
    def geometries(self) -> tuple[str, ...]:
        if self.center in MEDOID_POWERS:
            return ()
        return ("euclidean", "manhattan") if self.center == "median" else ("euclidean",)

    def check(self, task: Task) -> None:
        dataset, metric = task.dataset, task.metric
        if geometries := self.geometries:
            if dataset.has_gaps:
                raise no_gaps(f"The center {self.center!r}")
            require_geometry(f"Unlike the medoids, the center {self.center!r}", metric, *geometries)

    def needs(self, task: Task) -> Needs:
        has_norm = task.metric.geometry is not None and not task.dataset.has_gaps
        lookup = DistanceLookup(0 if has_norm else task.n)
        return [DENDROGRAM, Together(lookup, Scratch(per_row=16, tables=3))]

    def fit(self, context: Context) -> Fit:
        space = context.space
        tree = generalized_centroid(space, self.center, self.gini_threshold, self.inequality)
        # Between texts' vectors, half the square of the Euclidean distance is the cosine distance.
        return Fit(replace(tree, heights=tree.heights**2 / 2) if context.task.of_vectors else tree)
