"""Methods that find densely linked groups in the neighbour graph."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.graph.layout import MOST_DIMENSIONS, graph_layout
from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.algorithms.graph.resolutions import resolution_for
from dendrocut.algorithms.graph.trees import paris_tree, with_count
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.methods.base import BaseMethod, Fit, Traits
from dendrocut.methods.choosing_k import (
    consensus_of_levels,
    good_levels,
    has_few_dimensions,
    is_beyond_chance,
    k_by_leaks,
    level_alternatives,
    shortfall,
)
from dendrocut.methods.context import Context
from dendrocut.methods.strict import WHOLE, Model
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.resources.structures import DENDROGRAM, Kept, KnnGraph, Levels, Needs, Scratch
from dendrocut.resources.task import Task
from dendrocut.tree import Partition


class OnGraph(BaseMethod):
    neighbors: Annotated[int, Field(ge=2, le=1000), WHOLE] = NEIGHBOURS
    """The nearest rows that each row is linked to, counting itself."""

    traits = Traits(reads="distances", default_search="auto", in_content_order=True)


class Paris(OnGraph):
    """Merges the two clusters with the most links between them for their sizes."""

    name: Literal["paris"]

    def needs(self, task: Task) -> Needs:
        return [KnnGraph(self.neighbors)]

    def fit(self, context: Context) -> Fit:
        graph = context.graph(self.neighbors)
        return Fit(paris_tree(graph.arranged(), context.space), graph=graph)


class _OnLinks(OnGraph):
    local_scaling: bool = False
    """Pick the neighbours from twice as many, passing over those that are near to everything. It
    helps on embeddings and images."""

    @property
    def _graph(self) -> KnnGraph:
        return KnnGraph(self.neighbors, self.local_scaling)


class LayoutWard(_OnLinks):
    """Ward's linkage in a layout of the neighbour graph, as people run it after UMAP."""

    name: Literal["layout_ward"]
    dimensions: Annotated[int, Field(ge=1, le=MOST_DIMENSIONS), WHOLE] = 10
    """Those of the layout. Heights are distances in it, and not in the data."""

    traits = Traits(reads="distances", in_content_order=True)

    def needs(self, task: Task) -> Needs:
        # The layout may start from a table of each row's distances to 64 landmarks, held thrice.
        return [self._graph, Scratch(per_row=212), Kept(per_row=self.dimensions), DENDROGRAM]

    def fit(self, context: Context) -> Fit:
        graph = context.links(self._graph)
        places = graph_layout(graph, context.space, self.dimensions, seed=context.seed)
        tree = classical_linkage(norm_space(places[graph.node_of], EUCLIDEAN), "ward")
        return Fit(tree, graph=context.graph(self._graph.searched))


class LeidenOutputs(Model):
    resolution: float | None = None
    """The resolution at which Leiden ran, or that which counts most in a consensus."""


class Leiden(_OnLinks):
    """Finds groups with more links inside than chance would give, and their number.

    Gives no dendrogram.
    """

    name: Literal["leiden"]
    resolution: Annotated[float, Field(gt=0, le=1e9)] | None = None
    """Higher values give more, smaller clusters. Default: the one that gives `cut.k`. With both,
    clusters are merged or split to reach k, and with neither they are found as `auto` would."""
    iterations: Annotated[int, Field(ge=1, le=100), WHOLE] = 2
    """How many times it runs at that resolution, each time from the last result."""
    consensus: bool = False
    """In place of one resolution, start from the clusters that runs at many agree on."""

    traits = replace(
        OnGraph.traits, has_tree=False, finds_clusters=True, takes_k=True, outputs=LeidenOutputs
    )

    def check(self, task: Task) -> None:
        if self.consensus and self.resolution:
            raise InputError("A `consensus` is of many resolutions. Leave out `resolution`.")

    def needs(self, task: Task) -> Needs:
        is_open = self.resolution is None and task.k is None
        return [Levels(self._graph) if is_open or self.consensus else self._graph]

    def fit(self, context: Context) -> Fit:
        graph, k, resolution = context.links(self._graph), context.k, self.resolution
        searched, alternatives = context.graph(self._graph.searched), None
        if self.consensus or not (k or resolution or self._needs_gaps(context)):
            labels, level = chosen = consensus_of_levels(context, self._graph)
            resolution = level.resolution
            if not k:
                levels = good_levels(context, self._graph)
                alternatives = level_alternatives(searched, graph, levels, chosen)
        else:
            if k and not resolution:
                resolution = resolution_for(graph.weighted, k, context.seed, self.iterations)
            labels = leiden(graph.weighted, resolution or 1.0, context.seed, self.iterations)
            if not resolution:
                tree, resolution = paris_tree(graph, context.space, [labels]), 1.0
                k, alternatives, _ = k_by_leaks(context, tree, neighbours=self._graph.searched)
        labels = with_count(graph, context.space, labels, k) if k else labels
        partition = Partition.of(labels[graph.node_of])
        return Fit(
            partition=partition,
            warnings=shortfall(partition, k or 1),
            outputs={"resolution": resolution, "alternatives": alternatives},
            graph=searched,
        )

    def _needs_gaps(self, context: Context) -> bool:
        """Whether modularity cuts the clusters into tiles, which are then joined up to the gaps."""
        knn = self._graph
        if has_few_dimensions(context, knn):
            return True
        return not is_beyond_chance(context, good_levels(context, knn), knn)
