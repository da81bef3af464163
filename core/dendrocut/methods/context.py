"""What a method may ask for while it fits. Each thing is made on first use, and then kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol, Self, TypeVar, cast

from dendrocut.data import Data, Points, Tree
from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.data.errors import Caveat
from dendrocut.data.scaling import Scale, fit_scaling
from dendrocut.distances import Space, make_space
from dendrocut.mst import Algorithm, SpanningTree, minimum_spanning_tree
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph, neighbour_graph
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
    scale: Scale = "none"
    k: int | None = None
    """The number of clusters that the cut asks for, if it names one."""
    seed: int = 0
    cache: Cache | None = None
    _structures: dict[tuple[object, ...], Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, data: Data, k: int | None = None) -> Self:
        dataset = Dataset(data)
        return cls(dataset, lambda: dataset, k=k)

    @property
    def data(self) -> Data:
        """The dataset's values, scaled as asked."""
        return self._scaled[0].data

    @property
    def weights(self) -> Floats | None:
        return self._scaled[0].weights

    @cached_property
    def space(self) -> Space:
        """`data` under the metric."""
        return make_space(self.data, self.metric, self.minkowski_p)

    def mst(self, algorithm: Algorithm = "auto", min_samples: int = 1) -> SpanningTree:
        """The minimum spanning tree of `space`. Naming an algorithm bypasses the cache."""
        compute = partial(self._compute_mst, algorithm, min_samples)
        return self._shared(SpanningTree, compute, algorithm, min_samples=min_samples)

    def graph(self, neighbours: int = NEIGHBOURS) -> NeighbourGraph:
        """The neighbour graph of `space`."""
        return self._shared(
            NeighbourGraph, lambda: neighbour_graph(self.space, neighbours), neighbours=neighbours
        )

    def warnings(self) -> list[Caveat]:
        """The same on a cache hit as on a miss. Only scaling has any, or needs the data for it."""
        return [] if self.scale == "none" else self._scaled[1]

    @cached_property
    def _scaled(self) -> tuple[Dataset, list[Caveat]]:
        dataset = self.load()
        if self.scale == "none" or not isinstance(dataset.data, Points):
            return dataset, []
        scaling = fit_scaling(dataset.data, self.scale)
        scaled = Dataset(scaling.apply(dataset.data), weights=dataset.weights)
        return scaled, scaling.warnings(dataset.columns)

    def _shared(
        self,
        kind: type[Structure],
        compute: Callable[[], Structure],
        algorithm: Algorithm = "auto",
        **own: object,
    ) -> Structure:
        key = kind, algorithm, *own.values()
        if key not in self._structures:
            common = {"scale": self.scale, "metric": self.metric, "minkowski_p": self.minkowski_p}
            settings = common | own if algorithm == "auto" else None
            self._structures[key] = (
                self.cache.fetch(kind, settings, compute) if self.cache else compute()
            )
        return cast(Structure, self._structures[key])

    def _compute_mst(self, algorithm: Algorithm, min_samples: int) -> SpanningTree:
        if isinstance(self.data, Tree):
            return SpanningTree.of(self.data.ends, self.data.weights, "given")
        return minimum_spanning_tree(self.space, algorithm, min_samples)
