"""Fitting, cutting, scoring and storing the variants of a job, one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from dendrocut.errors import Notice
from dendrocut.parallel import execution
from dendrocut.tree import Partition, cut
from dendrocut_workers.backend import Backend
from dendrocut_workers.context import JobContext
from dendrocut_workers.jobs import JobRecord, MstSummary, SilhouetteSummary, VariantSummary
from dendrocut_workers.methods.base import BaseMethod, Fit
from dendrocut_workers.methods.counting import wanted_count
from dendrocut_workers.records import Model
from dendrocut_workers.scoring import Scored, cheap_scores, score_partition
from dendrocut_workers.specs import Cut
from dendrocut_workers.stores.mst_cache import Lookup
from dendrocut_workers.tracker import Tracker

_NOTHING_TO_SCORE = Notice(
    "score_left_out", "There are no clusters to compare with `reference_labels`. Add a `cut`."
)


class Fitted(Model):
    summary: VariantSummary
    mst: MstSummary | None
    notices: list[Notice]


class Variants:
    def __init__(self, backend: Backend, job: JobRecord) -> None:
        self._backend = backend
        self._job = job
        self._grid = job.request.grid()
        self.count = len(self._grid)
        self.tracker = Tracker()
        self.dataset = backend.datasets.get(job.dataset)
        self.context = JobContext(backend, job.request, self.dataset, self.tracker)
        self._reference = backend.results.reference(job)
        self._saved_tree: tuple[Lookup, str] | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        with execution(self._backend.thread_count, self.tracker.advance):
            yield

    def fit(self, index: int) -> Fitted:
        spec, parameters = self._job.request, self._grid[index]
        method = spec.variant(parameters)
        self.tracker.skip_to(index / self.count)
        with self.tracker.stage("merging", share=1 / (self.count - index)):
            fit = method.fit(self.context)
        with self.tracker.stage("cutting"):
            fit = self._apply_cut(method, fit, spec.cut) if spec.cut else fit
            partition = fit.partition
        scored = self._score(partition)
        sample = scored.silhouette
        with self.tracker.stage("storing"):
            labels = partition.labels if partition else None
            self._backend.results.save(self._job, index, fit.hierarchy, labels, fit.row_values)
            used = self.context.take_used_tree()
            mst = self._keep_tree(index, used) if used else None
        summary = VariantSummary(
            **dict(fit.findings),
            parameters=parameters,
            k=partition.k if partition else None,
            sizes=partition.sizes.tolist() if partition else None,
            scores=scored.values,
            silhouette=SilhouetteSummary(exact=sample.exact, rows=sample.rows) if sample else None,
        )
        notices = [*fit.notices, *(partition.notices if partition else []), *scored.notices]
        return Fitted(summary=summary, mst=mst, notices=notices)

    def _apply_cut(self, method: BaseMethod, fit: Fit, where: Cut) -> Fit:
        """Put the requested cut in the place of the method's own partition."""
        if method.takes_k or fit.hierarchy is None:
            return fit
        k, findings, notices = self.context.k, fit.findings, list(fit.notices)
        if where.k == "auto":
            count = wanted_count(self.context, fit.hierarchy)
            k, findings = count.k, findings.model_copy(update={"alternatives": count.alternatives})
            notices += count.notices
        partition = cut(fit.hierarchy, k, where.height)
        notices += method.review_cut(fit.hierarchy, partition.k)
        return Fit(fit.hierarchy, partition, notices, findings=findings)

    def _score(self, partition: Partition | None) -> Scored:
        if partition is None:
            return Scored(notices=[] if self._reference is None else [_NOTHING_TO_SCORE])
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

    def _keep_tree(self, index: int, used: Lookup) -> MstSummary:
        saved = self._saved_tree
        twin = saved[1] if saved and saved[0] is used else used.blob
        self._saved_tree = used, self._backend.results.save_mst(self._job, index, used.tree, twin)
        return MstSummary(
            cache="hit" if used.is_hit else "miss",
            algorithm=used.tree.algorithm,
            weight=used.tree.weight,
            distance_evaluations=used.tree.distance_evaluations,
        )
