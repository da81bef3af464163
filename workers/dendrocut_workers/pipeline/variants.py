"""Fitting, cutting, scoring and storing the variants of a job, one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.methods.strict import Model
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.parallel import execution
from dendrocut.tree import Partition
from dendrocut_workers.model.job import (
    GraphSummary,
    JobRecord,
    MstSummary,
    SilhouetteSummary,
    VariantSummary,
)
from dendrocut_workers.pipeline.cache import JobCache
from dendrocut_workers.pipeline.progress import ProgressTracker
from dendrocut_workers.pipeline.scoring import Scored, cheap_scores, score_partition
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.structure_cache import Lookup

_NOTHING_TO_SCORE = Caveat(
    "score_left_out", "There are no clusters to compare with `reference_labels`. Add a `cut`."
)


class FittedVariant(Model):
    summary: VariantSummary
    mst: MstSummary | None
    graph: GraphSummary | None
    warnings: list[Caveat]


class Variants:
    def __init__(self, backend: Backend, job: JobRecord) -> None:
        self._backend = backend
        self._job = job
        self._grid = job.request.grid()
        self.count = len(self._grid)
        self.tracker = ProgressTracker()
        self.dataset = backend.datasets.get(job.dataset)
        self._cache = JobCache(backend.cache, self.dataset, self.tracker)
        self.context = job.request.context(self.dataset, self._load, self._cache)
        self._reference = backend.results.reference(job)
        self._saved_tree: tuple[Lookup[SpanningTree], str] | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        with execution(self._backend.thread_count, self.tracker.advance):
            yield

    def fit(self, index: int) -> FittedVariant:
        spec, parameters = self._job.request, self._grid[index]
        method = spec.variant(parameters)
        self.tracker.skip_to(index / self.count)
        with self.tracker.stage("merging", share=1 / (self.count - index)):
            fit = method.fit(self.context)
        with self.tracker.stage("cutting"):
            fit = spec.cut.apply(method, fit, self.context) if spec.cut else fit
            partition = fit.partition
        scored = self._score(partition)
        sample = scored.silhouette
        with self.tracker.stage("storing"):
            self._backend.results.save(self._job, index, fit)
            mst = self._keep_tree(index, self._cache.lookups[fit.mst]) if fit.mst else None
        summary = VariantSummary(
            **fit.outputs,
            parameters=parameters,
            k=partition.k if partition else None,
            sizes=partition.sizes.tolist() if partition else None,
            scores=scored.values,
            silhouette=SilhouetteSummary(exact=sample.exact, rows=sample.rows) if sample else None,
        )
        warnings = [*fit.all_warnings, *scored.warnings]
        graph = _graph_summary(self._cache.lookups[fit.graph]) if fit.graph else None
        return FittedVariant(summary=summary, mst=mst, graph=graph, warnings=warnings)

    def _load(self) -> Dataset:
        with self.tracker.stage("loading"):
            return self._backend.datasets.load(self.dataset)

    def _score(self, partition: Partition | None) -> Scored:
        if partition is None:
            return Scored(warnings=[] if self._reference is None else [_NOTHING_TO_SCORE])
        spec, context = self._job.request, self.context
        with self.tracker.stage("scoring"):
            unasked = (
                cheap_scores(self.dataset, spec.metric, context) if spec.scores is None else []
            )
            return score_partition(
                partition,
                context,
                self._reference,
                asked=spec.asked_scores(),
                unasked=unasked,
                seed=spec.seed,
            )

    def _keep_tree(self, index: int, used: Lookup[SpanningTree]) -> MstSummary:
        saved = self._saved_tree
        twin = saved[1] if saved and saved[0] is used else used.blob
        self._saved_tree = (
            used,
            self._backend.results.save_mst(self._job, index, used.structure, twin),
        )
        return MstSummary(
            cache="hit" if used.is_hit else "miss",
            algorithm=used.structure.algorithm,
            weight=used.structure.weight,
            distance_evaluations=used.structure.distance_evaluations,
        )


def _graph_summary(used: Lookup[NeighbourGraph]) -> GraphSummary:
    neighbours = 1 + used.structure.neighbours.shape[1]
    return GraphSummary(cache="hit" if used.is_hit else "miss", neighbors=neighbours, recall=1)
