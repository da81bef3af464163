"""What a method may ask for while it fits. Each thing is made on first use, and then kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal, Protocol, Self, TypeVar, cast

from dendrocut.algorithms.graph.resolutions import Level, ladder
from dendrocut.data import Data, GappedPoints, Points, Tree, densified
from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.data.errors import Caveat
from dendrocut.distances import Space, make_space, resolve_metric
from dendrocut.distances.registry import is_swapped
from dendrocut.features.rescaling import (
    Scale,
    Scaling,
    drowning_warnings,
    fit_scaling,
    units_differ,
)
from dendrocut.methods.memo import Memo
from dendrocut.methods.searching import (
    NOT_APPROXIMATED,
    Search,
    wants_approximation,
)
from dendrocut.mst import Algorithm, SpanningTree, minimum_spanning_tree
from dendrocut.mst.dispatch import require_min_samples
from dendrocut.mst.from_graph import tree_from_graph
from dendrocut.neighbors.approximate import approximate_graph, can_approximate
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.resources.structures import LEAST_APPROXIMATED, KnnGraph
from dendrocut.runtime.arrays import Floats

Structure = TypeVar("Structure", SpanningTree, NeighbourGraph)


class Cache(Protocol):
    """Where a context looks before it computes. The library has none; the workers share one."""

    def fetch(
        self,
        kind: type[Structure],
        settings: Mapping[str, object] | None,
        compute: Callable[[], Structure],
    ) -> Structure:
        """`settings` and the data determine the result. Without them, it must be computed."""


@dataclass(eq=False)
class Context:
    dataset: DataSummary
    load: Callable[[], Dataset]
    metric: str | None = None
    minkowski_p: float | None = None
    asked_scale: Scale | Literal["auto"] = "none"
    k: int | None = None
    """The number of clusters that the cut asks for, if it names one."""
    seed: int = 0
    cache: Cache | None = None
    makes_dense: bool = False
    """Whether the dataset's sparse points are clustered as a dense table."""
    search: Search = "exact"
    height: float | None = None
    """The height that the cut asks for, if it names one."""
    memo: Memo = field(default_factory=Memo, init=False)
    approximation: NeighbourGraph | None = field(default=None, init=False)
    """The last approximate graph that was asked for, itself or through a spanning tree."""

    @classmethod
    def of(cls, data: Data, k: int | None = None, search: Search = "exact") -> Self:
        dataset = Dataset(data)
        return cls(dataset, lambda: dataset, k=k, search=search)

    @cached_property
    def scale(self) -> Scale:
        """The scaling that is applied."""
        if self.asked_scale != "auto":
            return self.asked_scale
        points = self._points_with_units
        return "zscore" if points and units_differ(points) else "none"

    @cached_property
    def data(self) -> Data:
        """The dataset's values, scaled."""
        data = self._loaded.data
        return self._scaling.apply_to(data) if self._scaling else data

    @property
    def weights(self) -> Floats | None:
        return self._loaded.weights

    @property
    def is_euclidean(self) -> bool:
        """Whether the metric admits the methods that need means of rows."""
        geometry = resolve_metric(self.metric, self.dataset.kind).geometry
        is_dense = self.makes_dense or not self.dataset.sparse
        return geometry == "euclidean" and is_dense and not self.dataset.has_gaps

    @cached_property
    def space(self) -> Space:
        """`data` under the metric."""
        return make_space(self.data, self.metric, self.minkowski_p, columns=self.dataset.columns)

    @cached_property
    def is_approximate(self) -> bool:
        """Whether the graphs and spanning trees are."""
        return wants_approximation(self.search, self.dataset) and can_approximate(self.space)

    def mst(self, algorithm: Algorithm = "auto", min_samples: int = 1) -> SpanningTree:
        """The minimum spanning tree of `space`. Naming an algorithm bypasses the cache."""
        compute = partial(self._compute_mst, algorithm, min_samples)
        is_approximate = self.is_approximate and algorithm == "auto"
        if is_approximate:
            require_min_samples(min_samples, self.space.n)
            graph = self.graph(max(NEIGHBOURS, min_samples))
            compute = partial(tree_from_graph, self.space, graph, min_samples)
        return self._shared(SpanningTree, compute, algorithm, min_samples=min_samples)

    def graph(self, neighbours: int = NEIGHBOURS) -> NeighbourGraph:
        """The neighbour graph of `space`."""
        if self.is_approximate:
            self.approximation = self._approximate_graph(neighbours)
            return self.approximation
        wider = self.memo.find(NeighbourGraph, lambda listed: listed >= neighbours)
        compute = partial(self._compute_graph, neighbours, wider)
        return self._shared(NeighbourGraph, compute, neighbours=neighbours)

    def links(self, knn: KnnGraph) -> NeighbourGraph:
        """That graph, or one that is made from it."""
        searched = self.graph(knn.searched)
        scaled = partial(searched.locally_scaled, knn.neighbours)
        make = scaled if knn.is_locally_scaled else searched.arranged
        return self.memo.once((KnnGraph, knn), make)

    def levels(self, knn: KnnGraph) -> list[Level]:
        """Leiden's partitions of the links, from coarse to fine, each with its stability."""
        graph = self.links(knn).weighted
        climb = partial(ladder, graph, self.seed, self.k or 1)
        return self.memo.once((Level, knn), climb)

    def next_variant(self) -> None:
        self.memo.next_variant()
        self.approximation = None

    def warnings(self) -> list[Caveat]:
        """About the scaling or the lack of it, and about the search."""
        is_denied = self.search == "approximate" and not self.is_approximate
        return self._scaling_warnings() + [NOT_APPROXIMATED] * is_denied

    def _scaling_warnings(self) -> list[Caveat]:
        if self._scaling:
            return self._scaling.warnings(self._loaded.columns)
        points = self._points_with_units
        return drowning_warnings(points, self._loaded.columns) if points else []

    @cached_property
    def _loaded(self) -> Dataset:
        loaded = self.load()
        return replace(loaded, data=densified(loaded.data)) if self.makes_dense else loaded

    @cached_property
    def _scaling(self) -> Scaling | None:
        if self.scale == "none" or not isinstance(self._loaded.data, (Points, GappedPoints)):
            return None
        return fit_scaling(self._loaded.data, self.scale)

    @property
    def _points_with_units(self) -> Points | None:
        """The unscaled points, if the units of their columns matter to the metric.

        The columns of sparse points are taken to share a unit.
        """
        if self.dataset.sparse or not resolve_metric(self.metric, self.dataset.kind).feels_units:
            return None
        data = self._loaded.data
        return data.filled() if isinstance(data, GappedPoints) else cast(Points, data)

    def _shared(
        self,
        kind: type[Structure],
        compute: Callable[[], Structure],
        algorithm: Algorithm = "auto",
        **own: object,
    ) -> Structure:
        if self.cache:
            common = {"scale": self.scale, "metric": self.metric, "minkowski_p": self.minkowski_p}
            if is_swapped(self.metric, self.dataset.columns):
                common["columns"] = "swapped"
            if self.makes_dense:  # Rounding differs, and with it the order of ties.
                common["form"] = "dense"
            if self.is_approximate:
                common["approximation"] = self.seed
            settings = common | own if algorithm == "auto" else None
            compute = partial(self.cache.fetch, kind, settings, compute)
        return self.memo.once((kind, *own.values(), algorithm), compute)

    def _approximate_graph(self, neighbours: int) -> NeighbourGraph:
        """Short lists are always cut from the same search, or the cache would decide the result."""
        if neighbours < LEAST_APPROXIMATED:

            def compute() -> NeighbourGraph:
                return self._approximate_graph(LEAST_APPROXIMATED).nearest(neighbours)
        else:
            compute = partial(approximate_graph, self.space, neighbours, self.seed)
        return self._shared(NeighbourGraph, compute, neighbours=neighbours)

    def _compute_graph(self, neighbours: int, wider: NeighbourGraph | None) -> NeighbourGraph:
        return wider.nearest(neighbours) if wider else neighbour_graph(self.space, neighbours)

    def _compute_mst(self, algorithm: Algorithm, min_samples: int) -> SpanningTree:
        if isinstance(self.data, Tree):
            return SpanningTree.of(self.data.ends, self.data.weights, "given")
        return minimum_spanning_tree(self.space, algorithm, min_samples)
