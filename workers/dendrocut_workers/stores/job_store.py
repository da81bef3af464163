"""Job records and every move between their states. Each move is one Redis transaction.

    queued -> running -> succeeded | failed        queued | running -> canceled
              running -> queued (its worker stopped or died)

A running job holds a lease under its attempt's name, which any move away releases. That is
how the worker learns of a cancel, and how the others learn of the worker's death.
"""

from collections.abc import Callable, Iterable, Sequence, Set
from contextlib import suppress
from functools import partial
from typing import Any

from redis import Redis, RedisError

from dendrocut.data.errors import Caveat
from dendrocut.following.accounting.titles import inherited_titles
from dendrocut.methods.following_outputs import Change
from dendrocut_workers.migrations import drain_single_queue
from dendrocut_workers.model.bookkeeping import expiry
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.errors import NotFoundError, NotKeepableError, UnreadableError
from dendrocut_workers.model.job import Failure, JobRecord, OwnDataset, Progress, RecordedSummary
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.record import now
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.deliveries import Deliveries
from dendrocut_workers.stores.own_datasets import OwnDatasets
from dendrocut_workers.stores.queue import JobQueue
from dendrocut_workers.stores.records.counters import count_crash, count_ended_job
from dendrocut_workers.stores.records.leases import Leases
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.records.table import Page, Table
from dendrocut_workers.stores.records.transaction import Limit, Transaction
from dendrocut_workers.stores.result_store import results_prefix
from dendrocut_workers.stores.storage.garbage import LONGEST_WRITE_SECONDS, GarbageCollector

ENDED_CHANNEL = "dendrocut:jobs:ended"
"""Carries the id of each job that ends or is deleted."""

LEASE_SECONDS = 10
MAX_CRASHES = 3

_DATASET_GONE = (
    "The job cannot be kept, since its dataset was deleted or has expired, and it could not "
    "predict or describe its clusters. Upload the same data with the same options, and try again."
)

_Move = Callable[[JobRecord, Transaction], JobRecord]


class JobStore:
    def __init__(
        self,
        redis: Redis,
        queue: JobQueue,
        datasets: DatasetStore,
        own_datasets: OwnDatasets,
        garbage: GarbageCollector,
        quota: Quota,
        ttl_seconds: float,
        owner: str | None,
    ) -> None:
        self._redis = redis
        self._queue = queue
        self._datasets = datasets
        self._own_datasets = own_datasets
        self._garbage = garbage
        self._ttl_seconds = ttl_seconds
        self._table = Table(redis, "job", JobRecord, quota, owner)
        self._leases = Leases(redis, "dendrocut:jobs:running", LEASE_SECONDS)
        self.deliveries = Deliveries(redis, self._table)

    def guard_files(self, job_id: str) -> None:
        """Have what is written for this job cleared away, should the job never be recorded."""

        def unless_recorded(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            if old is None:
                transaction.adds_records = True
                prefix = results_prefix(job_id)
                self._garbage.mark(prefix, transaction, after_seconds=LONGEST_WRITE_SECONDS)
            return old

        self._table.change(job_id, unless_recorded)

    def create(
        self, job: JobRecord, room: Limit, via: Transaction, own: OwnDataset | None = None
    ) -> None:
        """Queue a new job, unless there is one with its id."""

        def adopt(old: JobRecord | None, transaction: Transaction) -> JobRecord:
            if old and not self._table.has_expired(old):
                return old
            if old:
                self._owning(old, None, transaction)
            transaction.require(room)
            self._garbage.unmark(results_prefix(job.id), transaction)
            return self._queued(self._owning(job, own, transaction), transaction)

        self._table.change_within(job.id, adopt, via)

    def find(self, job_id: str) -> JobRecord | None:
        return self._table.find(job_id)

    def count_queued(self) -> int:
        return sum(backlog.length for backlog in self._queue.backlogs())

    def count_running(self) -> int:
        return len(self._leases.live())

    def get(self, job_id: str) -> JobRecord:
        return self._table.get(job_id)

    def dataset_of(self, job: JobRecord) -> DatasetRecord:
        """The rows that the job clusters. `DatasetStore` loads them, whoever owns them."""
        if job.own_dataset:
            return self._own_datasets.describe(job.own_dataset)
        return self._datasets.get(job.dataset)

    def note_use(self, job: JobRecord) -> JobRecord:
        """Its result is being read, which renews it and its dataset. Returns it as it then is."""
        if job.result:
            # Results stay readable while Redis takes no writes, and without their dataset.
            with suppress(RedisError, UnreadableError):
                job = self._table.note_use(job.id, self._ttl_seconds, _own_ttl) or job
                self._datasets.note_use(job.dataset)
        return job

    def page(
        self,
        limit: int,
        cursor: str | None = None,
        facets: Set[str] = frozenset(),
        without: Set[str] = frozenset(),
    ) -> Page[JobRecord]:
        return self._table.page(limit, cursor, facets, without)

    def update(self, job_id: str, patch: JobPatch) -> JobRecord:
        """Keeping a job that owns no rows takes a second try, once they have been copied."""
        job = self._table.change(job_id, partial(self._patched, patch, None))
        if job and patch.keep and not job.request.keep:
            try:
                with self._own_datasets.copied(self._datasets.get(job.dataset)) as own:
                    self._table.change(job_id, partial(self._patched, patch, own))
            except NotFoundError:
                raise NotKeepableError(_DATASET_GONE) from None
        return self.get(job_id)

    def cancel(self, job_id: str) -> JobRecord:
        """A job that has already ended is returned as it is."""

        def stop(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            if old is None or old.has_ended:
                return old
            return self._ended(old, transaction, status="canceled")

        return self._table.change(job_id, stop) or self.get(job_id)

    def delete(self, job_id: str) -> None:
        own = self.get(job_id).own_dataset
        self._table.change(job_id, self._discard)
        self._garbage.collect_one(results_prefix(job_id))
        if own:
            self._garbage.collect_one(own.blob)

    def start_next(self) -> JobRecord | None:
        """Claim the job whose turn it is, if any waits."""
        while backlogs := self._queue.backlogs():
            if job := self.start(backlogs[0].first_job, backlogs[0].owner):
                return job
        return None

    def start(self, job_id: str, owner: str = "") -> JobRecord | None:
        """Claim a queued job. The record returned stands for this attempt in the calls below."""
        claimed = None

        def claim(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            nonlocal claimed
            claimed = None
            if old is None or old.status != "queued":
                # Should its record have been evicted, the job must not block its backlog for ever.
                self._queue.dequeue(owner, job_id, transaction)
                return old
            claimed = _with(
                old,
                status="running",
                attempts=old.attempts + 1,
                started_at=now(),
                progress=Progress(stage="loading", fraction=0),
            )
            self._leases.grant(_lease(claimed), transaction)
            self._queue.use_turn(old, transaction)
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

    def succeed(
        self,
        job: JobRecord,
        result: RecordedSummary,
        warnings: Iterable[Caveat],
        stored_bytes: int = 0,
        changed: Sequence[Change] = (),
    ) -> None:
        """`changed` says what became of the clusters that it follows, whose titles it takes."""
        changes = {
            "status": "succeeded",
            "result": result,
            "warnings": list(dict.fromkeys([*job.warnings, *warnings])),
            "progress": Progress(stage="done", fraction=1),
        }

        def end(old: JobRecord, transaction: Transaction) -> JobRecord:
            size = stored_bytes + _size_of(old.own_dataset)
            titles = inherited_titles(changed, self._titles_before(old, changed, transaction))
            return self._ended(old, transaction, stored_bytes=size, titles=titles, **changes)

        self._move(_lease(job), end)

    def fail(self, job: JobRecord, error: Failure) -> None:
        self._move(
            _lease(job),
            lambda old, transaction: self._ended(old, transaction, status="failed", error=error),
        )

    def requeue(self, job: JobRecord) -> None:
        """Queue the job again, through no fault of its own."""
        self._move(_lease(job), self._queued)

    def crashed(self, job: JobRecord, cause: str) -> None:
        self._crashed(_lease(job), cause)

    def recover(self) -> None:
        """Queue again the jobs that dead workers had taken or started."""
        for lease in self._leases.lapsed():
            self._crashed(lease, "its worker stopped responding")
        self._queue.return_stranded()
        for job_id in drain_single_queue(self._redis):
            self._table.change(job_id, self._queued_again)

    def remove_expired(self) -> None:
        self._table.remove_expired(self._discard, self._renewed)

    def _patched(
        self,
        patch: JobPatch,
        copy: OwnDataset | None,
        old: JobRecord | None,
        transaction: Transaction,
    ) -> JobRecord | None:
        """Unchanged if it needs a `copy` of its dataset and there is none."""
        if old is None or self._table.has_expired(old):
            return self._discard(old, transaction)
        job = patch.applied_to(old)
        if job.request.keep == old.request.keep:
            return job
        if not job.request.keep:
            return self._renewed(self._without_spare_rows(job, transaction))
        if job.has_ended and job.result is None:
            cause = "failed" if job.error else "was canceled"
            raise NotKeepableError(f"The job {cause}, so there is no result to keep.")
        if job.own_dataset:
            return self._renewed(job)
        return self._renewed(self._owning(job, copy, transaction)) if copy else old

    def _without_spare_rows(self, job: JobRecord, transaction: Transaction) -> JobRecord:
        """Its own rows go only if the stored dataset can take their place."""
        may_go = job.own_dataset and not job.own_dataset.is_made and job.status != "running"
        if may_go and self._datasets.renew_within(job.dataset, transaction):
            return self._owning(job, None, transaction)
        return job

    def _titles_before(
        self, job: JobRecord, changed: Sequence[Change], transaction: Transaction
    ) -> dict[int, str]:
        """Those of the job that it follows, as they are now. If that is gone, as they were read."""
        follows = job.request.follows
        if follows and (
            earlier := self._table.change_within(follows, lambda old, _: old, transaction)
        ):
            return earlier.titles
        return {each.cluster: each.title for each in changed if each.title}

    def _move(self, lease: str, move: _Move) -> None:
        def if_current(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            if old and old.status == "running" and _lease(old) == lease:
                return move(old, transaction)
            return old

        self._table.change(lease.partition("/")[0], if_current)

    def _crashed(self, lease: str, cause: str) -> None:
        def retry_or_fail(old: JobRecord, transaction: Transaction) -> JobRecord:
            count_crash(transaction)
            old = _with(old, crashes=old.crashes + 1)
            if old.crashes < MAX_CRASHES:
                return self._queued(old, transaction)
            error = Failure(
                status=500,
                title="Worker died",
                detail=f"The job died {old.crashes} times, the last time because {cause}. "
                "It may need more memory than a worker has.",
            )
            return self._ended(old, transaction, status="failed", error=error)

        self._move(lease, retry_or_fail)

    def _queued_again(self, old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
        return self._queued(old, transaction) if old and old.status == "queued" else old

    def _queued(self, job: JobRecord, transaction: Transaction) -> JobRecord:
        self._leases.release(_lease(job), transaction)
        self._queue.enqueue(job, transaction)
        for dataset in job.datasets_read:
            self._datasets.pin(dataset, job.id, transaction)
        if job.request.follows:
            self._table.pin(job.request.follows, job.id, transaction)
        progress = Progress(stage="queued", fraction=0)
        return _with(job, status="queued", started_at=None, progress=progress)

    def _ended(self, job: JobRecord, transaction: Transaction, **changes: Any) -> JobRecord:
        self._stop(job, transaction)
        if changes["status"] != "succeeded":
            self._discard_results(job, transaction)
            request = job.request.model_copy(update={"keep": False})
            changes |= {"stored_bytes": 0, "own_dataset": None, "request": request}
        ended = self._renewed(_with(job, finished_at=now(), **changes))
        count_ended_job(ended, transaction)
        return self.deliveries.schedule(ended, transaction)

    def _renewed(self, job: JobRecord) -> JobRecord:
        expires = job.has_ended and not job.request.keep
        return _with(
            job, expires_at=expiry(job.request.ttl, self._ttl_seconds) if expires else None
        )

    def _owning(
        self, job: JobRecord, own: OwnDataset | None, transaction: Transaction
    ) -> JobRecord:
        """The job with these rows in place of any that it owned."""
        if job.own_dataset:
            # An answer may be reading them.
            self._garbage.mark(job.own_dataset.blob, transaction, after_seconds=LEASE_SECONDS)
        if own:
            self._garbage.unmark(own.blob, transaction)
            transaction.adds_records = True
        size = job.stored_bytes - _size_of(job.own_dataset) + _size_of(own)
        return _with(job, own_dataset=own, stored_bytes=size)

    def _stop(self, job: JobRecord, transaction: Transaction) -> None:
        self._leases.release(_lease(job), transaction)
        self._queue.dequeue(job.owner, job.id, transaction)
        if not job.has_ended:
            for dataset in job.datasets_read:
                self._datasets.unpin(dataset, job.id, transaction)
            if job.request.follows:
                self._table.unpin(job.request.follows, job.id, transaction)
        transaction.publish(ENDED_CHANNEL, job.id)

    def _discard(self, old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
        if old:
            self._stop(old, transaction)
            self._discard_results(old, transaction)
            self.deliveries.withdraw(old, transaction)
        return None

    def _discard_results(self, job: JobRecord, transaction: Transaction) -> None:
        # A running job, or a helper with its sweep, may go on writing until it is killed.
        delay = 0 if job.status == "succeeded" and not job.request.sweep else LEASE_SECONDS
        variants = job.request.variant_count()
        self._garbage.mark(
            results_prefix(job.id), transaction, after_seconds=delay, variants=variants
        )
        if job.own_dataset:
            self._garbage.mark(job.own_dataset.blob, transaction)


def _lease(job: JobRecord) -> str:
    return f"{job.id}/{job.attempts}"


def _size_of(own: OwnDataset | None) -> int:
    return own.stored_bytes if own else 0


def _own_ttl(job: JobRecord) -> float | None:
    return job.request.ttl


def _with(job: JobRecord, **changes: Any) -> JobRecord:
    return job.model_copy(update=changes)
