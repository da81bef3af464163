"""One attempt at a job: fit each variant, cut, score and store it, and record the outcome."""

import logging
from dataclasses import replace
from typing import NamedTuple

from redis import RedisError

from dendrocut.errors import InputError, Notice
from dendrocut.parallel import execution
from dendrocut.tree import Partition, cut
from dendrocut_workers.backend import Backend
from dendrocut_workers.context import JobContext
from dendrocut_workers.errors import NotFoundError, UnreadableError
from dendrocut_workers.jobs import (
    Failure,
    JobRecord,
    MstSummary,
    Outcome,
    ResultSummary,
    SilhouetteSummary,
    VariantSummary,
)
from dendrocut_workers.methods.base import BaseMethod, Fit
from dendrocut_workers.records import Caveat
from dendrocut_workers.repeating import repeating
from dendrocut_workers.scoring import Scored, best_variant, cheap_scores, score_partition
from dendrocut_workers.specs import Cut, Parameters
from dendrocut_workers.stores.mst_cache import Lookup
from dendrocut_workers.tracker import Tracker

logger = logging.getLogger(__name__)

_REPORT_SECONDS = 0.1
_NOTHING_TO_SCORE = Notice(
    "score_left_out", "There are no clusters to compare with `reference_labels`. Add a `cut`."
)


class _Variant(NamedTuple):
    summary: VariantSummary
    mst: MstSummary | None
    notices: list[Notice]


def run_job(backend: Backend, job: JobRecord) -> None:
    """Take a started job to its end. Only a loss of Redis escapes, to be tried again."""
    try:
        result, notices = _Run(backend, job).compute()
    except RedisError:
        raise
    except Exception as error:
        failure = _failure(error)
        if failure.status >= 500:
            logger.exception("Job %s met an error", job.id)
        backend.jobs.fail(job, failure)
    else:
        backend.jobs.succeed(job, result, map(Caveat.of, notices))


class _Run:
    def __init__(self, backend: Backend, job: JobRecord) -> None:
        self._backend = backend
        self._job = job
        self._tracker = Tracker()
        self._dataset = backend.datasets.get(job.dataset)
        self._context = JobContext(backend, job.request, self._dataset, self._tracker)
        self._reference = backend.results.reference(job)
        self._reported = job.progress
        self._grid = job.request.grid()
        self._saved_tree: tuple[Lookup, str] | None = None

    def compute(self) -> tuple[ResultSummary, list[Notice]]:
        with (
            repeating(self._report, _REPORT_SECONDS),
            execution(threads=self._backend.settings.threads, on_progress=self._tracker.advance),
        ):
            if self._dataset.has_names:
                names = self._backend.datasets.load_names(self._dataset)
                self._backend.results.save_names(self._job, names)
            notices = self._context.notices()
            variants = [self._fit(index, values) for index, values in enumerate(self._grid)]
        scores = [variant.summary.scores for variant in variants]
        best, selection_notices = best_variant(scores, self._job.request.select_by)
        selected = variants[best]
        is_sweep = self._job.request.sweep is not None
        result = ResultSummary(
            n=self._dataset.n,
            **{name: getattr(selected.summary, name) for name in Outcome.model_fields},
            mst=selected.mst,
            sweep=[variant.summary for variant in variants] if is_sweep else None,
            selected=best if is_sweep else None,
            timings=self._tracker.timings(),
        )
        return result, [*notices, *selected.notices, *selection_notices]

    def _fit(self, index: int, parameters: Parameters) -> _Variant:
        spec = self._job.request
        method = spec.variant(parameters)
        with self._tracker.stage("merging", share=1 / (len(self._grid) - index)):
            fit = method.fit(self._context)
        with self._tracker.stage("cutting"):
            fit = _apply_cut(method, fit, spec.cut) if spec.cut else fit
            partition = fit.partition
        scored = self._score(partition)
        sample = scored.silhouette
        with self._tracker.stage("storing"):
            labels = partition.labels if partition else None
            self._backend.results.save(self._job, index, fit.hierarchy, labels, fit.row_values)
            used = self._context.take_used_tree()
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
        return _Variant(summary, mst, notices)

    def _score(self, partition: Partition | None) -> Scored:
        if partition is None:
            return Scored(notices=[] if self._reference is None else [_NOTHING_TO_SCORE])
        spec, context = self._job.request, self._context
        with self._tracker.stage("scoring"):
            unasked = (
                cheap_scores(self._dataset, spec.metric, context) if spec.scores is None else []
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

    def _report(self) -> None:
        if (progress := self._tracker.progress) != self._reported:
            self._backend.jobs.report(self._job, progress)
            self._reported = progress


def _apply_cut(method: BaseMethod, fit: Fit, where: Cut) -> Fit:
    """Put the requested cut in the place of the method's own partition."""
    if fit.hierarchy is None:
        return fit
    partition = cut(fit.hierarchy, k=where.k, height=where.height)
    notices = [*fit.notices, *method.review_cut(fit.hierarchy, partition.k)]
    return replace(fit, partition=partition, notices=notices, row_values={})


def _failure(error: Exception) -> Failure:
    match error:
        case InputError(row=row, column=column):
            return Failure(
                status=422, title="Unusable input", detail=str(error), row=row, column=column
            )
        case NotFoundError():
            detail = "The dataset was deleted or expired before the job read it. Upload it again."
            return Failure(status=410, title="Dataset gone", detail=detail)
        case UnreadableError():
            detail = f"{error} Delete the dataset and upload it again."
            return Failure(status=500, title="Unreadable dataset", detail=detail)
        case MemoryError():
            detail = "The worker ran out of memory. Use less data, or a larger worker."
            return Failure(status=507, title="Out of memory", detail=detail)
        case OSError(strerror=cause):
            detail = f"The worker could not use its storage ({cause}). Submit the job again later."
            return Failure(status=507, title="Storage failed", detail=detail)
        case _:
            detail = "The job met an error in the service. The worker's log has the details."
            return Failure(status=500, title="Internal error", detail=detail)
