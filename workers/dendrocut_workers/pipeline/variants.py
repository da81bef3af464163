"""Fitting, cutting, scoring and storing the variants of a job, one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.following.earlier import Fitting, context_for
from dendrocut.methods.budget import memory_needed
from dendrocut.methods.context import Context
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.resources.structures import first_search
from dendrocut.runtime.parallel import available_threads, execution
from dendrocut.tree import Partition
from dendrocut_workers.model.job import (
    EmbeddingSummary,
    FittedVariant,
    GraphSummary,
    JobRecord,
    MstSummary,
    SilhouetteSummary,
    VariantSummary,
)
from dendrocut_workers.pipeline.cache import JobCache, Origin
from dendrocut_workers.pipeline.following import earlier_of, later_of
from dendrocut_workers.pipeline.progress import ProgressTracker
from dendrocut_workers.pipeline.scoring import Scored, score_job
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.result_store import Written, listed_sizes

_NOTHING_TO_SCORE = Caveat(
    "score_left_out", "There are no clusters to compare with `reference_labels`. Add a `cut`."
)


class Variants:
    def __init__(self, backend: Backend, job: JobRecord) -> None:
        self._backend = backend
        self._job = job
        self._grid = job.request.grid()
        self.count = len(self._grid)
        self.earlier = earlier_of(backend, job)
        self.dataset = backend.jobs.dataset_of(job).seen_by(job.request)
        self._later = later_of(backend, job, self.dataset)
        self._task = task = job.request.task(self.dataset)
        searches = [first_search(job.request.variant(each).needs(task)) for each in self._grid]
        self.order = sorted(range(self.count), key=searches.__getitem__, reverse=True)
        """The variant of each turn. The widest graph is first, since the others are cut from it."""
        self.tracker = ProgressTracker(self.count, job.request.resamples)
        self._cache = JobCache(backend.cache, self.dataset, self.tracker)
        if task.height is not None:
            spec, threads = job.request, backend.thread_count or available_threads()
            needed = memory_needed(spec, [spec.method], spec.asked_scores(), self.dataset, threads)
            self.context.spare_bytes = max(0, backend.settings.worker_memory_bytes - needed)
        self._reference = backend.results.reference(job)
        self._saved: set[str] = set()

    @cached_property
    def context(self) -> Context:
        """Making it embeds any texts, so it is first asked for while the job is `running`."""
        with self.tracker.opening():
            self.earlier = self.earlier and self.earlier.meeting(self._job.request, self._task)
            return context_for(self._task, self._load, self.earlier, self._cache, owns_data=True)

    def save_vectors(self) -> tuple[EmbeddingSummary | None, Written]:
        """They are then let go, since a fit reads only each row's own copy."""
        rows = self.context.measured.rows
        vectors, embedding = rows.vectors, self.context.embedding()
        if not (vectors and embedding):
            return None, {}
        origin = self._cache.origins[vectors]
        with self.tracker.stage("storing"):
            written = self._backend.results.save_vectors(self._job, vectors, origin.blob)
        rows.release_vectors()
        summary = EmbeddingSummary(**vars(embedding), cache="hit" if origin.is_hit else "miss")
        return summary, written

    @contextmanager
    def running(self) -> Iterator[None]:
        with execution(self._backend.thread_count):
            yield

    def fit(self, index: int) -> FittedVariant:
        """Fit the variant whose turn is `index`."""
        with self.tracker.variant(index):
            return self._fit(index)

    def _fit(self, index: int) -> FittedVariant:
        spec, parameters = self._job.request, self._grid[self.order[index]]
        method = spec.variant(parameters)
        self.context.next_variant()
        fitting = Fitting(spec, self.context, self.earlier, self._later)
        with self.tracker.stage("merging"):
            fit = fitting.uncut(method)
        with self.tracker.stage("cutting"):
            fit = fitting.concluded(method, fit)
            partition = fit.partition
        if spec.resamples:
            with self.tracker.stage("resampling"), self.tracker.resamples(index):
                fit = fitting.resampled(method, fit)
        scored = self._score(partition)
        sample, graph = scored.silhouette, fit.graph or self.context.approximation
        with self.tracker.stage("storing"):
            order, given = self.context.order, fitting.final(fit)
            cached_blob = self._cache.origins[fit.mst].blob if fit.mst and not order else None
            results = self._backend.results
            written = results.save(self._job, self.order[index], given, cached_blob, self._saved)
            self._saved.update(written)
        summary = VariantSummary(
            **given.shown_outputs,
            parameters=parameters,
            k=partition.k if partition else None,
            sizes=listed_sizes(given.partition) if given.partition else None,
            scores=scored.values,
            silhouette=SilhouetteSummary(exact=sample.exact, rows=sample.rows) if sample else None,
            exact=fitting.is_exact(fit) and (sample is None or sample.exact),
        )
        return FittedVariant(
            summary=summary,
            mst=_mst_summary(fit.mst, self._cache.origins[fit.mst]) if fit.mst else None,
            graph=_graph_summary(graph, self._cache.origins[graph]) if graph else None,
            warnings=[*given.all_warnings, *scored.warnings],
            written=written,
        )

    def _load(self) -> Dataset:
        with self.tracker.stage("loading"):
            lazily = bool(self.earlier and self.earlier.stock)
            return self._backend.datasets.load_for(self.dataset, self._job.request, lazily=lazily)

    def _score(self, partition: Partition | None) -> Scored:
        if partition is None:
            return Scored(warnings=[] if self._reference is None else [_NOTHING_TO_SCORE])
        spec, context, reference = self._job.request, self.context.measured, self._reference
        if reference is not None and context.order:
            reference = reference[context.order.rows]
        with self.tracker.stage("scoring"):
            return score_job(spec, partition, context.rows, lambda: context.space, reference)


def _mst_summary(tree: SpanningTree, origin: Origin) -> MstSummary:
    return MstSummary(
        cache="hit" if origin.is_hit else "miss",
        algorithm=tree.algorithm,
        weight=tree.weight,
        distance_evaluations=tree.distance_evaluations,
    )


def _graph_summary(graph: NeighbourGraph, origin: Origin) -> GraphSummary:
    return GraphSummary(
        cache="hit" if origin.is_hit else "miss",
        neighbors=1 + graph.neighbours.shape[1],
        recall=1 if graph.sampled_recall is None else graph.sampled_recall,
    )
