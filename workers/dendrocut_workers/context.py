"""What a running job's method may ask for, made on first use."""

from functools import cached_property

from dendrocut.arrays import Floats
from dendrocut.data import Data, Points, Tree
from dendrocut.distances import Space, make_space, resolve_metric
from dendrocut.errors import Notice
from dendrocut.mst import Algorithm, SpanningTree, minimum_spanning_tree
from dendrocut.scaling import Scale, fit_scaling
from dendrocut.selection.neighbour_graph import NeighbourGraph, neighbour_count
from dendrocut_workers.backend import Backend
from dendrocut_workers.datasets import DatasetRecord
from dendrocut_workers.specs import JobSpec
from dendrocut_workers.stores.mst_cache import Lookup, mst_key
from dendrocut_workers.tracker import Tracker

# A method that starts from the spanning tree spends most of its time finding it.
_MST_SHARE = 0.8


class JobContext:
    def __init__(
        self, backend: Backend, spec: JobSpec, dataset: DatasetRecord, tracker: Tracker
    ) -> None:
        self._backend = backend
        self.scale: Scale = spec.scale
        self._metric = resolve_metric(spec.metric, dataset.kind).name
        self._minkowski_p = spec.minkowski_p
        self.k = spec.given_k
        self.seed = spec.seed
        self._dataset = dataset
        self._tracker = tracker
        self._trees: dict[tuple[Algorithm, int], Lookup] = {}
        self._last_tree: Lookup | None = None

    @property
    def data(self) -> Data:
        return self._scaled[0]

    @cached_property
    def space(self) -> Space:
        return make_space(self.data, self._metric, self._minkowski_p)

    @cached_property
    def weights(self) -> Floats | None:
        return self._backend.datasets.load_weights(self._dataset)

    @cached_property
    def graph(self) -> NeighbourGraph:
        return NeighbourGraph(self._tree("auto", neighbour_count(self._dataset.n) + 1).tree)

    def mst(self, algorithm: Algorithm = "auto", min_samples: int = 1) -> SpanningTree:
        self._last_tree = self._tree(algorithm, min_samples)
        return self._last_tree.tree

    def take_used_tree(self) -> Lookup | None:
        """The tree that a method has asked for since the previous call, if any."""
        used, self._last_tree = self._last_tree, None
        return used

    def notices(self) -> list[Notice]:
        """The same on a cache hit as on a miss. Only scaling has any, or needs the data for it."""
        return [] if self.scale == "none" else self._scaled[1]

    @cached_property
    def _scaled(self) -> tuple[Data, list[Notice]]:
        with self._tracker.stage("loading"):
            data = self._backend.datasets.load(self._dataset)
            if self.scale == "none" or not isinstance(data, Points):
                return data, []
            scaling = fit_scaling(data, self.scale)
            return scaling.apply(data), scaling.notices(self._dataset.columns)

    def _tree(self, algorithm: Algorithm, min_samples: int) -> Lookup:
        wanted = algorithm, min_samples
        if wanted not in self._trees:
            with self._tracker.stage("mst", _MST_SHARE):
                self._trees[wanted] = self._find_tree(*wanted)
        return self._trees[wanted]

    def _find_tree(self, algorithm: Algorithm, min_samples: int) -> Lookup:
        def compute() -> SpanningTree:
            if isinstance(self.data, Tree):
                return SpanningTree.of(self.data.ends, self.data.weights, "given")
            return minimum_spanning_tree(self.space, algorithm, min_samples)

        if algorithm != "auto":
            return Lookup(compute(), is_hit=False, blob=None)
        key = mst_key(
            owner=self._dataset.owner,
            digest=self._dataset.digest,
            scale=self.scale,
            metric=self._metric,
            minkowski_p=self._minkowski_p,
            min_samples=min_samples,
        )
        return self._backend.msts.fetch(key, compute)
