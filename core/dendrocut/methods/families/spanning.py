"""Methods that merge along the edges of the minimum spanning tree."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.resampled import SINGLE
from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.algorithms.resampling.tally import RefitBatch
from dendrocut.algorithms.spanning.genie import genie, single, split_warnings
from dendrocut.algorithms.spanning.gic import GicTree
from dendrocut.algorithms.spanning.lumbermark import LumbermarkTree
from dendrocut.algorithms.spanning.noise import Postprocess
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import InputError
from dendrocut.methods.base import BaseMethod, BreaksTies, Fit, Traits
from dendrocut.methods.checks import require_min_samples
from dendrocut.methods.choosing_k import choose_k, shortfall
from dendrocut.methods.context import Context
from dendrocut.methods.resampling.batches import linkage_batches
from dendrocut.methods.strict import WHOLE
from dendrocut.mst import Algorithm
from dendrocut.resources.structures import Kept, Mst, Needs
from dendrocut.resources.task import Task
from dendrocut.scores.cluster_sizes import Inequality


class Genie(BreaksTies):
    """Single linkage that merges a smallest cluster first whenever sizes grow too unequal."""

    name: Literal["genie"]
    gini_threshold: float = Field(default=0.3, ge=0, le=1)
    """The inequality of cluster sizes above which a smallest cluster must merge. Lower values
    give more even clusters; 1 gives single linkage."""
    inequality: Inequality = "gini"
    """The index that measures the inequality."""
    min_samples: Annotated[int, Field(ge=1), WHOLE] = 1
    """Smooths the distances: a row is no nearer to any other than to its `min_samples`-th
    nearest row, counting itself."""
    detect_noise: bool | None = None
    """Treat the leaves of the spanning tree as noise. Default: if `min_samples` is above 1."""
    postprocess: Postprocess = "boundary"
    """With `min_samples` above 1, which noise rows join the cluster that they hang from: those
    among their neighbour's nearest rows, none, or all."""
    mst_algorithm: Algorithm = "auto"
    """How to find the minimum spanning tree. Naming an algorithm bypasses the cache."""

    def check(self, task: Task) -> None:
        require_min_samples(self.min_samples, task.dataset)

    def needs(self, task: Task) -> Needs:
        return [Mst(self.min_samples, self.mst_algorithm)]

    def fit(self, context: Context) -> Fit:
        mst = context.mst(self.mst_algorithm, self.min_samples)
        hierarchy = genie(
            mst,
            self.gini_threshold,
            self.inequality,
            detect_noise=self.min_samples > 1 if self.detect_noise is None else self.detect_noise,
            postprocess=self.postprocess,
        )
        return Fit(hierarchy, mst=mst, on_cut=partial(_warn_of_splits, self.gini_threshold))


def _warn_of_splits(gini_threshold: float, fit: Fit, context: Context | None) -> Fit:
    assert fit.hierarchy is not None
    assert fit.partition is not None
    doubts = split_warnings(fit.hierarchy, fit.partition.k, gini_threshold)
    return replace(fit, warnings=[*fit.warnings, *doubts])


class Lumbermark(BreaksTies):
    """Cuts the spanning tree's longest edges that leave sizeable parts. Gives no dendrogram."""

    name: Literal["lumbermark"]
    min_samples: Annotated[int, Field(ge=1), WHOLE] = 6
    """Smooths the distances: a row is no nearer to any other than to its `min_samples`-th
    nearest row, counting itself."""
    min_cluster_factor: float = Field(default=0.25, ge=0, le=1)
    """The least size of a cluster, as a share of the mean. The tree's leaves do not count."""

    traits = Traits(has_tree=False, takes_k=True)

    def check(self, task: Task) -> None:
        require_min_samples(self.min_samples, task.dataset)

    def needs(self, task: Task) -> Needs:
        return [Mst(self.min_samples)]

    def fit(self, context: Context) -> Fit:
        mst = context.mst(min_samples=self.min_samples)
        family = LumbermarkTree(mst, self.min_cluster_factor).cut
        k, alternatives, warnings = choose_k(context, family)
        return Fit(None, family(k), warnings, outputs={"alternatives": alternatives}, mst=mst)


class Gic(BaseMethod):
    """Joins the parts that several runs of Genie agree on, by an information criterion.

    Gives no dendrogram.
    """

    name: Literal["gic"]
    gini_thresholds: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        default=[0.1, 0.3, 0.5, 0.7], min_length=1, max_length=20
    )
    """Genie runs once at each."""
    add_clusters: Annotated[int, Field(ge=0, le=10_000), WHOLE] = 0
    """How many more clusters than k each run makes. More leave more to the criterion."""
    n_features: Annotated[int, Field(ge=1, le=10**9), WHOLE] | None = None
    """The data's dimension. Default: the number of columns; other kinds of data must give it."""

    traits = Traits(has_tree=False, takes_k=True)

    def check(self, task: Task) -> None:
        self._dimension(task.dataset)

    def needs(self, task: Task) -> Needs:
        return [Mst(), Kept(per_row=len(self.gini_thresholds))]

    def fit(self, context: Context) -> Fit:
        mst, dimension = context.mst(), self._dimension(context.dataset)
        family = GicTree(mst, self.gini_thresholds, self.add_clusters, dimension).cut
        k, alternatives, warnings = choose_k(context, family)
        partition = family(k)
        warnings = [*warnings, *shortfall(partition, k)]
        return Fit(None, partition, warnings, outputs={"alternatives": alternatives}, mst=mst)

    def _dimension(self, dataset: DataSummary) -> int:
        dimension = self.n_features or (dataset.d if dataset.kind == "points" else None)
        if dimension is None:
            raise InputError(
                f"On {dataset.kind}, the method 'gic' needs `n_features`: the number of "
                "dimensions in which the data varies. Give it, or use genie."
            )
        return dimension


class Single(BreaksTies):
    """Merges the two clusters that hold the closest pair of rows."""

    name: Literal["single"]

    # Copies of a row change no closest pair, so the tree is right under any weights.
    traits = Traits(takes_weights=True)

    def needs(self, task: Task) -> Needs:
        return [Mst()]

    def fit(self, context: Context) -> Fit:
        return Fit(single(context.mst()), mst=context.mst())

    def batches(self, whole: Context, task: Task, axis: Axis) -> RefitBatch | None:
        return linkage_batches(whole, task, axis, SINGLE)
