"""Mixtures of Gaussians within mixtures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.agglomerative import ward_top
from dendrocut.algorithms.partitional.mixture_choice import Criterion
from dendrocut.algorithms.partitional.mixture_tree import MixtureTree
from dendrocut.algorithms.partitional.model_based import Growth, SplitOn, model_based
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Caveat
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.checks import require_at_most
from dendrocut.methods.context import Context
from dendrocut.methods.families.mixture import MixtureRowOutputs
from dendrocut.methods.predicting.placers import DownMixtures, Placer
from dendrocut.methods.strict import WHOLE
from dendrocut.resources.structures import Gaussians, Kept, Needs, Scratch, Stored, Together
from dendrocut.resources.task import Projection, Task
from dendrocut.tree import Partition

_MOST_COLUMNS_AT_ONCE = 50
_USUAL_COMPONENTS, _MOST_COMPONENTS = 9, 50
_MOST_LEAVES = 256


class ModelBased(BaseMethod):
    """Fits a mixture of Gaussians, then one within each of its clusters, for as long as that pays.

    It finds the number of clusters, and gives each row's probability.
    """

    name: Literal["model_based"]
    max_components: Annotated[int, Field(ge=2, le=_MOST_COMPONENTS), WHOLE] | None = None
    """The most Gaussians in one mixture. Default: 9, and `cut.k` is tried too, up to 50."""
    max_depth: Annotated[int, Field(ge=1, le=50), WHOLE] = 5
    """The most levels of mixtures."""
    split_on: SplitOn = "all"
    """What a mixture sees: `all` columns, the next one of the `columns` at each level, or its
    rows' first two principal components (`pca`)."""
    criterion: Criterion = "icl"
    """What chooses the number of Gaussians. `icl` splits only where they overlap little. `bic`
    splits wherever several fit better than one, and `aic` still more readily."""

    traits = Traits(
        reads="coordinates",
        most_columns=1000,
        text_projection=Projection("components", 20),
        finds_clusters=True,
        row_outputs=MixtureRowOutputs,
    )

    def check(self, task: Task) -> None:
        if self.split_on == "all":
            require_at_most(_MOST_COLUMNS_AT_ONCE, "columns", self, task)

    def needs(self, task: Task) -> Needs:
        growth = self._growth(task.dataset, task.k)
        k, width = max(growth.counts), growth.width(task.d)
        sampled = min(task.n, growth.sample_size(task.d))
        samples = Scratch(per_thread=sampled * (25 + 4 * width), numbers=5 * sampled * task.d)
        # Until there are k leaves, each keeps the mixtures that it declined.
        declined = growth.least_leaves * sum(growth.counts) * (2 + width + width**2)
        tree = growth.most_leaves * (7 + width * (3 + 2 * width + task.d))
        return [
            Together(Gaussians(k, width, on_every_thread=True), samples),
            Together(Gaussians(k, width), Scratch(per_row=7.5 + 3 * width, tables=1)),
            Kept(per_row=1.5, tables=1, numbers=declined + tree),
            Stored(per_row=1, numbers=tree),
        ]

    def fit(self, context: Context) -> Fit:
        points, growth = context.space.coordinates(), self._growth(context.dataset, context.k)
        tree, is_stopped = model_based(points, growth, context.seed)
        nodes, probabilities = tree.descend(points)
        top = ward_top(points, nodes, tree.parents)
        row_in = np.zeros(len(tree.parents), np.int32)
        row_in[nodes] = np.arange(len(nodes))
        return Fit(
            replace(top, heights=top.heights * context.space.units.factor),
            Partition.of(nodes),
            warnings=[_stopped_at(top.leaves)] if is_stopped else [],
            row_outputs={"probabilities": probabilities},
            state={**tree._asdict(), "row_in": row_in},
            is_exact=len(points) <= growth.sample_size(points.shape[1]),
            on_cut=_with_probabilities,
        )

    def placer(self, known: KnownClusters) -> Placer:
        arrays = known.state.arrays
        return DownMixtures(known.partition.labels[arrays["row_in"]], _tree_of(arrays))

    def _growth(self, dataset: DataSummary, k: int | None) -> Growth:
        counts = set(range(1, 1 + (self.max_components or _USUAL_COMPONENTS)))
        if k and not self.max_components:
            counts.add(min(k, _MOST_COMPONENTS))
        least = min(k or 1, _MOST_LEAVES)
        growth = Growth(tuple(sorted(counts)), self.criterion, self.split_on, self.max_depth, least)
        # Fewer rows than this, on average, cannot support a covariance each.
        supported = min(_MOST_LEAVES, dataset.n // (growth.width(dataset.d or 0) + 2))
        return growth._replace(most_leaves=max(supported, least + max(counts)))


def _with_probabilities(fit: Fit, context: Context | None) -> Fit:
    if context is None or fit.partition is None:
        return fit
    clusters = fit.partition.labels[fit.state["row_in"]]
    probabilities = _tree_of(fit.state).descend(context.space.coordinates(), clusters)[1]
    return replace(fit, row_outputs={"probabilities": probabilities})


def _tree_of(state: Mapping[str, Any]) -> MixtureTree:
    return MixtureTree(*(state[name] for name in MixtureTree._fields))


def _stopped_at(leaves: int) -> Caveat:
    message = (
        f"Splitting was stopped at {leaves} clusters, though the criterion would go on. "
        "Lower `max_depth`, or use the criterion icl."
    )
    return Caveat("leaf_limit", message)
