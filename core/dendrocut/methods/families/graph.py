"""Methods that find densely linked groups in the neighbour graph."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.graph.layout import MOST_DIMENSIONS, graph_layout
from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.algorithms.graph.resolutions import resolution_for
from dendrocut.algorithms.graph.trees import paris_tree, with_count
from dendrocut.data.dataset import DataSummary
from dendrocut.data.samples import sample_points
from dendrocut.distances import Metric
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import require_distances
from dendrocut.methods.context import Context, Linking
from dendrocut.methods.counting import good_levels, is_beyond_chance, level_alternatives, shortfall
from dendrocut.methods.memory import Memory, Workload
from dendrocut.methods.strict import WHOLE, Model
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.regions import by_region
from dendrocut.scores.cluster_count import NO_STRUCTURE
from dendrocut.tree import Partition


class OnGraph(BaseMethod):
    neighbors: Annotated[int, Field(ge=2, le=1000), WHOLE] = NEIGHBOURS
    """The nearest rows that each row is linked to, counting itself."""

    can_approximate: ClassVar[bool] = True

    def check(self, dataset: DataSummary, metric: Metric) -> None:
        super().check(dataset, metric)
        require_distances(f"The method {self.name!r}", dataset)

    def foundation(self) -> tuple[int | str, ...]:
        return (self.neighbors,)


class Paris(OnGraph):
    """Merges the two clusters with the most links between them for their sizes."""

    name: Literal["paris"]

    default_search = "auto"

    def memory_needed(self, load: Workload) -> Memory:
        return load.graph(Linking(self.neighbors))

    def fit(self, context: Context) -> Fit:
        graph = context.graph(self.neighbors)
        return Fit(paris_tree(graph.arranged(), context.space), graph=graph)


class _OnLinks(OnGraph):
    local_scaling: bool = False
    """Pick the neighbours from twice as many, passing over those that are near to everything. It
    helps on embeddings and images."""

    @property
    def _linking(self) -> Linking:
        return Linking(self.neighbors, self.local_scaling)

    def foundation(self) -> tuple[int | str, ...]:
        return self._linking.searched, self.local_scaling


class LayoutWard(_OnLinks):
    """Ward's linkage in a layout of the neighbour graph, as people run it after UMAP."""

    name: Literal["layout_ward"]
    dimensions: Annotated[int, Field(ge=1, le=MOST_DIMENSIONS), WHOLE] = 10
    """Those of the layout. Heights are distances in it, and not in the data."""

    def memory_needed(self, load: Workload) -> Memory:
        # The layout may start from a table of each row's distances to 64 landmarks, held thrice.
        return load.graph(self._linking) + load.rows(held=24 + 8 * self.dimensions, passing=1700)

    def fit(self, context: Context) -> Fit:
        graph = context.links(self._linking)
        places = graph_layout(graph, context.space, self.dimensions, seed=context.seed)
        tree = classical_linkage(norm_space(places[graph.node_of], EUCLIDEAN), "ward")
        return Fit(tree, graph=context.graph(self._linking.searched))


class LeidenOutputs(Model):
    resolution: float | None = None
    """The resolution at which Leiden ran, whether given or searched for."""


class Leiden(_OnLinks):
    """Finds groups with more links inside than chance would give, and their number.

    Gives no dendrogram.
    """

    name: Literal["leiden"]
    resolution: Annotated[float, Field(gt=0, le=1e9)] | None = None
    """Higher values give more, smaller clusters. Default: the one that gives `cut.k`, or else the
    most stable. With both, clusters are merged or split to reach k."""
    iterations: Annotated[int, Field(ge=1, le=100), WHOLE] = 2
    """How many times it runs, each time from the last result."""

    has_tree: ClassVar[bool] = False
    finds_clusters: ClassVar[bool] = True
    takes_k: ClassVar[bool] = True
    outputs = LeidenOutputs
    default_search = "auto"

    def memory_needed(self, load: Workload) -> Memory:
        is_open = self.resolution is None and load.k is None
        return load.ladder(self._linking) if is_open else load.graph(self._linking)

    def fit(self, context: Context) -> Fit:
        graph, k, resolution = context.links(self._linking), context.k, self.resolution
        searched, levels, warnings = context.graph(self._linking.searched), None, []
        if resolution is None and k:
            resolution = resolution_for(graph.weighted, k, context.seed, self.iterations)
        elif resolution is None:
            levels = good_levels(context, self._linking)
            resolution = levels[0].resolution if levels else 1.0
            if not is_beyond_chance(context, levels, self._linking):
                warnings = [NO_STRUCTURE]
        labels = leiden(graph.weighted, resolution, context.seed, self.iterations)
        labels = with_count(graph, context.space, labels, k) if k else labels
        partition = Partition.of(labels[graph.node_of])
        alternatives = (
            None if levels is None else level_alternatives(searched, graph, levels, partition)
        )
        return Fit(
            partition=partition,
            warnings=[*warnings, *shortfall(partition, k or 1)],
            outputs={"resolution": resolution, "alternatives": alternatives},
            graph=searched,
        )

    def warm_up(self) -> None:
        context = Context.of(sample_points(), k=5)
        Leiden(name="leiden", resolution=0.01).fit(context)
        # What only large graphs need.
        by_region(context.graph().neighbours)
        context.graph().weighted.strongest()
        context.graph().locally_scaled(5)
