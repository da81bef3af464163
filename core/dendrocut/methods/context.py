"""What a method may ask for while it fits. Each thing is made on first use, and then kept."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Self

import numpy as np
import xxhash

from dendrocut.algorithms.graph.resolutions import HIGHEST, Level, resolution_profile
from dendrocut.data import Data, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut.distances import Space, resolve_metric
from dendrocut.distances.registry import is_swapped
from dendrocut.methods.cache import Cache, Structure
from dendrocut.methods.content_order import ContentOrder, content_order
from dendrocut.methods.known_rows import Inheritance, KnownRows
from dendrocut.methods.memo import Memo
from dendrocut.methods.searching import NOT_APPROXIMATED, wants_approximation
from dendrocut.methods.text_coordinates import Embedding, projected
from dendrocut.mst import Algorithm, SpanningTree, minimum_spanning_tree
from dendrocut.mst.dispatch import require_min_samples
from dendrocut.mst.from_graph import tree_from_graph
from dendrocut.neighbors.approximate import approximate_graph, can_approximate
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.resources.structures import LEAST_APPROXIMATED, KnnGraph
from dendrocut.resources.task import Search, Task
from dendrocut.runtime.arrays import Floats, Indexes


class Context:
    def __init__(
        self,
        task: Task,
        load: Callable[[], Dataset],
        cache: Cache | None = None,
        order: ContentOrder | None = None,
        inherited: Inheritance | None = None,
    ) -> None:
        self.order = order
        """If the rows are not in their given order. All that the context has is then in this one,
        and so is a fit until it is put back `in_given_order`."""
        self.rows, self.memo, self._cache = KnownRows(task, load, cache, inherited), Memo(), cache
        self._of_vectors: Self | None = None
        self.dataset, self.k, self.seed = self.rows.summary, task.k, task.seed
        self.task = replace(task, dataset=self.dataset)
        self.approximation: NeighbourGraph | None = None
        """The last approximate graph that was asked for, itself or through a spanning tree."""
        self.spare_bytes = math.inf
        """What the job's budget has left for a structure whose size shows only as it is built."""

    @classmethod
    def of_job(
        cls,
        task: Task,
        load: Callable[[], Dataset],
        cache: Cache | None = None,
        *,
        owns_data: bool = False,
        inherited: Inheritance | None = None,
    ) -> Self:
        """With the rows in the order that the task asks for."""
        order = ContentOrder(load, in_place=owns_data) if task.in_content_order else None
        context = cls(task.measured, order.dataset if order else load, cache, order, inherited)
        return context._in_coordinates(task) if task.of_vectors else context

    @classmethod
    def of(
        cls,
        data: Data,
        k: int | None = None,
        search: Search = "exact",
        weights: Floats | None = None,
    ) -> Self:
        dataset, metric = Dataset(data, weights=weights), resolve_metric(None, data.kind)
        return cls(Task(dataset, metric, search=search, k=k), lambda: dataset)

    @property
    def measured(self) -> Self:
        """Under the job's own metric. It is another only where texts were given coordinates."""
        return self._of_vectors or self

    def embedding(self) -> Embedding | None:
        if (vectors := self.measured.rows.vectors) is None:
            return None
        return Embedding(vectors.model, vectors.revision, vectors.points.d, self.task.projection)

    @property
    def data(self) -> Data:
        """The dataset's values, scaled."""
        return self.rows.scaled

    @property
    def weights(self) -> Floats | None:
        return self.rows.unscaled.weights

    @property
    def has_cache(self) -> bool:
        """Whether its trees and graphs outlast it, for other jobs on the same rows."""
        return self._cache is not None

    @property
    def is_euclidean(self) -> bool:
        """Whether the metric admits the methods that need means of rows."""
        return self.task.metric.geometry == "euclidean" and self.task.has_means

    @cached_property
    def space(self) -> Space:
        """`data` under the metric."""
        try:
            return self.rows.space()
        except InputError as error:
            if self.order and error.row is not None:
                # The same fault, but with the row's own number.
                KnownRows(self.rows.task, self.order.given_back, None, self.rows.inherited).space()
            raise

    def sample(self, count: int) -> Indexes:
        """Up to so many rows, drawn fairly and whatever their given order: the first by content."""
        if self.order:
            return np.arange(min(count, self.dataset.n), dtype=np.int32)
        return content_order(self.rows.unscaled)[:count]

    @cached_property
    def is_approximate(self) -> bool:
        """Whether the graphs and spanning trees are."""
        return wants_approximation(self.task.search, self.dataset) and can_approximate(self.space)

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

        def compute() -> NeighbourGraph:
            return wider.nearest(neighbours) if wider else neighbour_graph(self.space, neighbours)

        return self._shared(NeighbourGraph, compute, neighbours=neighbours)

    def links(self, knn: KnnGraph) -> NeighbourGraph:
        """That graph, or one that is made from it."""
        searched = self.graph(knn.searched)
        scaled = partial(searched.locally_scaled, knn.neighbours)
        make = scaled if knn.is_locally_scaled else searched.arranged
        return self.memo.once((KnnGraph, knn), make)

    def levels(self, knn: KnnGraph, k: int | None = None) -> list[Level]:
        """Leiden's partitions of the links, from coarse to fine. They reach k, or the job's own."""
        k = k or self.k or 1
        graph = self.links(knn).weighted
        climb = partial(resolution_profile, graph, self.seed, k)
        return self.memo.once((Level, knn, max(k, HIGHEST)), climb)

    def with_k(self, k: int) -> Self:
        """For another fit to the same rows, which shares all that has been made of them."""
        other = copy(self)
        other.k, other.task = k, replace(self.task, k=k, is_k_open=False)
        return other

    def next_variant(self) -> None:
        self.memo.next_variant()
        self.approximation = None

    def warnings(self) -> list[Caveat]:
        """About the scaling or the lack of it, and about the search."""
        is_denied = self.task.search == "approximate" and not self.is_approximate
        return self.measured.rows.warnings() + [NOT_APPROXIMATED] * is_denied

    def _in_coordinates(self, task: Task) -> Self:
        def load() -> Dataset:
            if task.projection is None:
                return Dataset(self.data, weights=self.weights)
            points = projected(
                self.data, task.projection, lambda: (self.graph(), self.space), self.seed
            )
            return Dataset(points, weights=self.weights)

        task = task if task.projection else replace(task, dataset=self.dataset)
        other = type(self)(task, cache(load), self._cache, self.order)
        other._of_vectors = self
        return other

    @cached_property
    def _points_digest(self) -> str:
        """It tells one model's vectors from another's, and one projection from another."""
        digest = xxhash.xxh3_128()
        for array in self.data.arrays().values():
            digest.update(array.data)
        return digest.hexdigest()

    def _shared(
        self,
        kind: type[Structure],
        compute: Callable[[], Structure],
        algorithm: Algorithm = "auto",
        **own: object,
    ) -> Structure:
        if self._cache:
            settings = self._settings() | own if algorithm == "auto" else None
            compute = partial(self._cache.fetch, kind, settings, compute)
        return self.memo.once((kind, *own.values(), algorithm), compute)

    def _settings(self) -> dict[str, object]:
        """All that tells this job's structures from another's of the same dataset."""
        metric, p = self.task.metric.name, self.task.minkowski_p
        settings: dict[str, object] = {"scale": self.rows.scale, "metric": metric, "minkowski_p": p}
        if is_swapped(metric, self.dataset.columns):
            settings["columns"] = "swapped"
        if self.order:
            settings["order"] = xxhash.xxh3_128_hexdigest(self.order.rows.data)
        if self.rows.preparation:
            settings["features"] = xxhash.xxh3_128_hexdigest(self.space.coordinates().data)
        elif self.rows.inherited and (self.rows.scale != "none" or self.task.metric.fit):
            settings["steps"] = self.rows.steps.digest()
        if self.task.measured.vectors:
            settings["vectors"] = self._points_digest
        if self.task.makes_dense:  # Rounding differs, and with it the order of ties.
            settings["form"] = "dense"
        if self.is_approximate:
            settings["approximation"] = self.seed
        return settings

    def _approximate_graph(self, neighbours: int) -> NeighbourGraph:
        """Short lists are always cut from the same search, or the cache would decide the result."""
        if neighbours < LEAST_APPROXIMATED:

            def compute() -> NeighbourGraph:
                return self._approximate_graph(LEAST_APPROXIMATED).nearest(neighbours)
        else:
            compute = partial(approximate_graph, self.space, neighbours, self.seed)
        return self._shared(NeighbourGraph, compute, neighbours=neighbours)

    def _compute_mst(self, algorithm: Algorithm, min_samples: int) -> SpanningTree:
        if isinstance(self.data, Tree):
            return SpanningTree.of(self.data.ends, self.data.weights, "given")
        return minimum_spanning_tree(self.space, algorithm, min_samples)
