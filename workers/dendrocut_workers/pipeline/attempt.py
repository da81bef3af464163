"""One attempt at a job, from its variants to its outcome. Other workers may help with it."""

import logging
import time
from typing import TypeVar

from redis import RedisError

from dendrocut.data.errors import Caveat, InputError
from dendrocut.features.planning import all_uses
from dendrocut.methods.context import Context
from dendrocut.resources.jobs import reference_bytes
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.model.job import (
    EmbeddingSummary,
    Failure,
    FittedVariant,
    GraphSummary,
    JobRecord,
    MstSummary,
    Outcome,
    RecordedSummary,
)
from dendrocut_workers.pipeline.editing import run_edits
from dendrocut_workers.pipeline.scoring import best_variant
from dendrocut_workers.pipeline.shards import help_with_pass, sharing_passes
from dendrocut_workers.pipeline.variants import Variants
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.repeating import repeating
from dendrocut_workers.stores.result_store import Written
from dendrocut_workers.stores.sharing.task_pool import SWEEP

logger = logging.getLogger(__name__)

_Summary = TypeVar("_Summary", MstSummary, GraphSummary)

_REPORT_SECONDS = 0.05
_SECONDS_WORTH_SHARING = 1.0
# After each attempt that could not reach the store. The worker waits, as any job would fail now.
_STORE_PAUSE_SECONDS = (1, 4, 15)


def run_job(backend: Backend, job: JobRecord) -> None:
    """Take a started job to its end, or back to the queue if the store is away.

    Only a loss of Redis escapes, to be tried again.
    """
    try:
        result, warnings, written = (run_edits if job.request.edits else _compute)(backend, job)
        recorded, warnings, summary = backend.results.save_summary(job, result, warnings)
    except RedisError:
        raise
    except Exception as error:
        if isinstance(error, ConnectionError) and job.attempts <= len(_STORE_PAUSE_SECONDS):
            logger.warning("Job %s lost its storage and will run again: %s", job.id, error)
            time.sleep(_STORE_PAUSE_SECONDS[job.attempts - 1])
            backend.jobs.requeue(job)
            return
        failure = _failure(error)
        if job.request.follows and isinstance(error, NotFoundError):
            failure = _loss_of_earlier(backend, job) or failure
        if failure.status >= 500:
            logger.exception("Job %s met an error", job.id)
        backend.jobs.fail(job, failure)
    else:
        size = sum((written | summary).values()) + job.has_reference * reference_bytes(result.n)
        backend.jobs.succeed(job, recorded, warnings, size, dict(result)["changes"] or ())


def help_with_job(backend: Backend, job: JobRecord, pool: int) -> bool:
    """Take tasks from a pool of another worker's job. True if it left for a waiting job.

    The job's own worker meets and reports any fault itself.
    """
    try:
        return (
            _help_with_sweep(backend, job) if pool == SWEEP else help_with_pass(backend, job, pool)
        )
    except Exception as error:
        cause = error if isinstance(error, UnreadableError) else type(error).__name__
        logger.warning("Gave up helping with job %s: %s", job.id, cause)
        return False


def _help_with_sweep(backend: Backend, job: JobRecord) -> bool:
    pool, variants = backend.task_pool(job, SWEEP), Variants(backend, job)
    with variants.running():
        while not backend.queue.has_waiting_jobs():
            if not (index := pool.take()):
                return False
            backend.results.leave_outcome(job, variants.order[index], variants.fit(index))
    return True


def _compute(backend: Backend, job: JobRecord) -> tuple[RecordedSummary, list[Caveat], Written]:
    variants, reported = Variants(backend, job), job.progress

    def report() -> None:
        nonlocal reported
        if (progress := variants.tracker.progress) != reported:
            backend.jobs.report(job, progress)
            reported = progress

    with repeating(report, _REPORT_SECONDS), variants.running(), sharing_passes(backend, job):
        written = _save_rows(backend, job, variants.dataset)
        written |= _save_steps(backend, job, variants.context)
        further = [
            each for each in variants.dataset.further if each != job.request.reference_column
        ]
        warnings = [*job.request.unprepared_warnings(further), *variants.context.warnings()]
        embedding, vectors = variants.save_vectors()
        written |= vectors
        by_variant = dict(zip(variants.order, _fit_all(backend, job, variants), strict=True))
    fitted = [by_variant[variant] for variant in range(variants.count)]
    scores = [variant.summary.scores for variant in fitted]
    best, selection_warnings = best_variant(scores, job.request.select_by)
    result = _summary(job, variants, fitted, best, embedding)
    for variant in fitted:
        written |= variant.written
    return result, [*warnings, *fitted[best].warnings, *selection_warnings], written


def _summary(
    job: JobRecord,
    variants: Variants,
    fitted: list[FittedVariant],
    best: int,
    embedding: EmbeddingSummary | None,
) -> RecordedSummary:
    selected, is_sweep = fitted[best], job.request.sweep is not None
    return RecordedSummary(
        **{name: getattr(selected.summary, name) for name in Outcome.model_fields},
        n=variants.dataset.n,
        scale=variants.context.rows.scale,
        is_prepared=variants.context.rows.preparation is not None,
        preparation=all_uses(
            variants.context.rows.plan.uses,
            variants.dataset.roles,
            variants.dataset,
            job.request.reference_column,
        ),
        embedding=embedding,
        mst=_as_the_job_saw_it(selected.mst, [variant.mst for variant in fitted]),
        graph=_as_the_job_saw_it(selected.graph, [variant.graph for variant in fitted]),
        sweep=[variant.summary for variant in fitted] if is_sweep else None,
        selected=best if is_sweep else None,
        timings=variants.tracker.timings(),
    )


def _save_steps(backend: Backend, job: JobRecord, context: Context) -> Written:
    preparation = context.rows.preparation
    written = backend.results.save_preparation(job, preparation) if preparation else {}
    return written | backend.results.save_steps(job, context.measured.rows.inherited_steps())


def _save_rows(backend: Backend, job: JobRecord, dataset: DatasetRecord) -> Written:
    store = backend.datasets
    return backend.results.save_rows(job, store.load_names(dataset), store.load_kept_rows(dataset))


def _fit_all(backend: Backend, job: JobRecord, variants: Variants) -> list[FittedVariant]:
    """By turn."""
    started = time.perf_counter()
    own = {0: variants.fit(0)}
    is_long = (time.perf_counter() - started) * (variants.count - 1) > _SECONDS_WORTH_SHARING
    helpers = min(backend.warm_workers() - 1, variants.count - 2) if is_long else 0
    if helpers < 1:
        return [own[0], *map(variants.fit, range(1, variants.count))]

    pool = backend.task_pool(job, SWEEP)
    pool.open(variants.count - 1)
    backend.queue.call_for_help(job.id, SWEEP, helpers)
    own |= {index: variants.fit(index) for index in iter(pool.take, None)}
    # Fitting a helper's last variant again takes no longer than waiting, and needs no live helper.
    for index in sorted(set(range(variants.count)) - set(own)):
        own[index] = backend.results.find_outcome(job, variants.order[index]) or variants.fit(index)
    pool.close()
    return [own[index] for index in range(variants.count)]


def _as_the_job_saw_it(used: _Summary | None, others: list[_Summary | None]) -> _Summary | None:
    """A helper finds in the cache what this very job has put there."""
    missed = used and used.model_copy(update={"cache": "miss"})
    return missed if missed in others else used


def _loss_of_earlier(backend: Backend, job: JobRecord) -> Failure | None:
    if backend.jobs.find(job.request.follows or ""):
        return None
    detail = "The job that this one follows was deleted before it was read. Follow another."
    return Failure(status=410, title="Earlier job gone", detail=detail)


def _failure(error: Exception) -> Failure:
    match error:
        case InputError(row=row, column=column):
            return Failure(
                status=422,
                title="Unusable input",
                detail=str(error),
                row=row,
                column=column,
                fixes=error.fixes or None,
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
