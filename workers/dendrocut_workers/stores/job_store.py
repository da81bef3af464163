"""Job records and every move between their states. Each move is one Redis transaction.

    queued -> running -> succeeded | failed        queued | running -> canceled
              running -> queued (its worker stopped or died)

A running job holds a lease under its attempt's name, which any move away releases. That is
how the worker learns of a cancel, and how the others learn of the worker's death.
"""

import secrets
from collections.abc import Callable, Iterable
from typing import Any

from redis import Redis
from redis.client import Pipeline

from dendrocut.data.errors import Caveat
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.job import Failure, JobRecord, Progress, ResultSummary
from dendrocut_workers.model.record import expiry, now
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.stores.counters import count_crash, count_ended_job
from dendrocut_workers.stores.leases import Leases
from dendrocut_workers.stores.queue import JobQueue, job_id_of
from dendrocut_workers.stores.result_store import results_prefix
from dendrocut_workers.stores.table import Page, Table
from dendrocut_workers.stores.trash import Trash

ENDED_CHANNEL = "dendrocut:jobs:ended"
"""Carries the id of each job that ends or is deleted."""

LEASE_SECONDS = 10
MAX_CRASHES = 3
_LONGEST_WRITE_SECONDS = 3600
_QUEUED = "dendrocut:jobs:queued"

_Move = Callable[[JobRecord, Pipeline], JobRecord]


class JobStore:
    def __init__(
        self, redis: Redis, queue: JobQueue, trash: Trash, ttl_seconds: float, owner: str | None
    ) -> None:
        self._redis = redis
        self._queue = queue
        self._trash = trash
        self._ttl_seconds = ttl_seconds
        self._table = Table(redis, "job", JobRecord, owner)
        self._leases = Leases(redis, "dendrocut:jobs:running", LEASE_SECONDS)

    def create(
        self,
        spec: JobSpec,
        dataset: DatasetRecord,
        save_reference: Callable[[str], None] | None = None,
        job_id: str | None = None,
        request_id: str | None = None,
    ) -> JobRecord:
        """`save_reference` gets the new id, and stores the labels before a worker can look.

        If there is a job with this `job_id` already, that one is returned.
        """
        job = JobRecord(
            id=job_id or secrets.token_hex(16),
            owner=dataset.owner,
            request_id=request_id,
            dataset=dataset.id,
            request=spec,
            has_reference=save_reference is not None,
            warnings=dataset.warnings,
            created_at=now(),
        )
        if save_reference:
            # Should the job never be recorded, its labels are cleared away.
            self._trash.add(
                results_prefix(job.id), self._redis, after_seconds=_LONGEST_WRITE_SECONDS
            )
            save_reference(job.id)

        def adopt(old: JobRecord | None, pipeline: Pipeline) -> JobRecord:
            self._trash.withdraw(results_prefix(job.id), pipeline)
            return old or self._queued(job, pipeline)

        return self._table.change(job.id, adopt) or job

    def find(self, job_id: str) -> JobRecord | None:
        return self._table.find(job_id)

    def count_queued(self) -> int:
        return self._redis.scard(_QUEUED)

    def count_running(self) -> int:
        return self._leases.count_live()

    def get(self, job_id: str) -> JobRecord:
        return self._table.get(job_id)

    def page(self, limit: int, cursor: str | None = None) -> Page[JobRecord]:
        return self._table.page(limit, cursor)

    def cancel(self, job_id: str) -> JobRecord:
        """A job that has already ended is returned as it is."""

        def stop(old: JobRecord | None, pipeline: Pipeline) -> JobRecord | None:
            if old is None or old.has_ended:
                return old
            return self._ended(old, pipeline, status="canceled")

        return self._table.change(job_id, stop) or self.get(job_id)

    def delete(self, job_id: str) -> None:
        self.get(job_id)
        self._table.change(job_id, self._discard)
        self._trash.empty()

    def start(self, job_id: str) -> JobRecord | None:
        """Claim a queued job. The record returned stands for this attempt in the calls below."""
        claimed = None

        def claim(old: JobRecord | None, pipeline: Pipeline) -> JobRecord | None:
            nonlocal claimed
            claimed = None
            if old is None or old.status != "queued":
                return old
            claimed = _with(
                old,
                status="running",
                attempts=old.attempts + 1,
                started_at=now(),
                progress=Progress(stage="loading", fraction=0),
            )
            self._leases.grant(_lease(claimed), pipeline)
            pipeline.srem(_QUEUED, job_id)
            return claimed

        self._table.change(job_id, claim)
        return claimed

    def keep_running(self, job: JobRecord) -> bool:
        """Renew the attempt's lease. False once the attempt is over, for whatever reason."""
        return self._leases.renew(_lease(job))

    def is_running(self, job: JobRecord) -> bool:
        return self._leases.is_held(_lease(job))

    def report(self, job: JobRecord, progress: Progress) -> None:
        self._move(_lease(job), lambda old, _: _with(old, progress=progress))

    def succeed(self, job: JobRecord, result: ResultSummary, warnings: Iterable[Caveat]) -> None:
        changes = {
            "status": "succeeded",
            "result": result,
            "warnings": list(dict.fromkeys([*job.warnings, *warnings])),
            "progress": Progress(stage="done", fraction=1),
        }
        self._move(_lease(job), lambda old, pipeline: self._ended(old, pipeline, **changes))

    def fail(self, job: JobRecord, error: Failure) -> None:
        self._move(
            _lease(job),
            lambda old, pipeline: self._ended(old, pipeline, status="failed", error=error),
        )

    def hand_back(self, job: JobRecord) -> None:
        """Queue the job again, through no fault of its own."""
        self._move(_lease(job), self._queued)

    def crashed(self, job: JobRecord, cause: str) -> None:
        self._crashed(_lease(job), cause)

    def recover(self) -> None:
        """Queue again the jobs that dead workers had taken or started."""
        for lease in self._leases.lapsed():
            self._crashed(lease, "its worker stopped responding")
        for entry_id in self._queue.stranded():
            self._table.change(job_id_of(entry_id), self._requeue)
            self._queue.remove(entry_id)

    def remove_expired(self) -> None:
        for job_id in self._table.expired_ids():
            self._table.change(job_id, self._discard)

    def _move(self, lease: str, move: _Move) -> None:
        def if_current(old: JobRecord | None, pipeline: Pipeline) -> JobRecord | None:
            if old and old.status == "running" and _lease(old) == lease:
                return move(old, pipeline)
            return old

        self._table.change(lease.partition("/")[0], if_current)

    def _crashed(self, lease: str, cause: str) -> None:
        def retry_or_fail(old: JobRecord, pipeline: Pipeline) -> JobRecord:
            count_crash(pipeline)
            old = _with(old, crashes=old.crashes + 1)
            if old.crashes < MAX_CRASHES:
                return self._queued(old, pipeline)
            error = Failure(
                status=500,
                title="Worker died",
                detail=f"The job died {old.crashes} times, the last time because {cause}. "
                "It may need more memory than a worker has.",
            )
            return self._ended(old, pipeline, status="failed", error=error)

        self._move(lease, retry_or_fail)

    def _requeue(self, old: JobRecord | None, pipeline: Pipeline) -> JobRecord | None:
        return self._queued(old, pipeline) if old and old.status == "queued" else old

    def _queued(self, job: JobRecord, pipeline: Pipeline) -> JobRecord:
        self._leases.release(_lease(job), pipeline)
        self._queue.push(job.id, pipeline)
        pipeline.sadd(_QUEUED, job.id)
        progress = Progress(stage="queued", fraction=0)
        return _with(job, status="queued", started_at=None, progress=progress)

    def _ended(self, job: JobRecord, pipeline: Pipeline, **changes: Any) -> JobRecord:
        self._stop(job, pipeline)
        if changes["status"] != "succeeded":
            self._trash_results(job, pipeline)
        ended = _with(job, finished_at=now(), expires_at=expiry(self._ttl_seconds), **changes)
        count_ended_job(ended, pipeline)
        return ended

    def _stop(self, job: JobRecord, pipeline: Pipeline) -> None:
        self._leases.release(_lease(job), pipeline)
        pipeline.srem(_QUEUED, job.id)
        pipeline.publish(ENDED_CHANNEL, job.id)

    def _discard(self, old: JobRecord | None, pipeline: Pipeline) -> JobRecord | None:
        if old:
            self._stop(old, pipeline)
            self._trash_results(old, pipeline)
        return None

    def _trash_results(self, job: JobRecord, pipeline: Pipeline) -> None:
        # A running job, or a helper with its sweep, may go on writing until it is killed.
        delay = 0 if job.status == "succeeded" and not job.request.sweep else LEASE_SECONDS
        self._trash.add(results_prefix(job.id), pipeline, after_seconds=delay)


def _lease(job: JobRecord) -> str:
    return f"{job.id}/{job.attempts}"


def _with(job: JobRecord, **changes: Any) -> JobRecord:
    return job.model_copy(update=changes)
