"""Everything that the API and the workers share, behind one object."""

import secrets
import shutil
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Self

from redis import Redis

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError, quote
from dendrocut.following.editing.checks import RowFinder, check_edits
from dendrocut.io.source_table import SourceTable
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS
from dendrocut.methods.strict import suggest
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.machine import cpu_quota
from dendrocut.runtime.parallel import available_threads
from dendrocut_workers.migrations import origin_of
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.errors import NotFoundError, NotSucceededError, QuotaError
from dendrocut_workers.model.following import (
    check_request,
    followed_bytes,
    following_request,
    require_followable,
)
from dendrocut_workers.model.job import JobRecord, OwnDataset
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.record import now
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.job_store import JobStore
from dendrocut_workers.stores.later_rows import Followed, MadeRows, later_rows
from dendrocut_workers.stores.own_datasets import OwnDatasets
from dendrocut_workers.stores.queue import JobQueue
from dendrocut_workers.stores.records.connection import connect
from dendrocut_workers.stores.records.idempotency import IdempotencyKey
from dendrocut_workers.stores.records.leases import Leases
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.records.transaction import atomically
from dendrocut_workers.stores.result_store import ResultStore
from dendrocut_workers.stores.sharing.shard_store import ShardStore
from dendrocut_workers.stores.sharing.task_pool import TaskPool
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.folder import Folder, Storage
from dendrocut_workers.stores.storage.garbage import GarbageCollector
from dendrocut_workers.stores.structure_cache import StructureCache

MAINTENANCE_SECONDS = 2.0
_PRESENCE_SECONDS = 5.0


class Backend:
    """Its calls block, are safe in threads, and raise `redis.RedisError` while Redis is down.

    With an `owner` it sees only that one's datasets and jobs. Workers see all.
    """

    def __init__(self, settings: Settings, redis: Redis, owner: str | None = None) -> None:
        blobs = Blobs(_storage(settings))
        self.settings = settings
        self.redis = redis
        self.owner = owner
        self.thread_count = settings.threads or min(available_threads(), cpu_quota() or sys.maxsize)
        self.queue = JobQueue(redis)
        self.garbage = garbage = GarbageCollector(redis, blobs)
        self._quota = quota = Quota(redis, settings.max_stored_bytes)
        self.datasets = DatasetStore(
            redis, blobs, garbage, quota, settings.dataset_ttl_seconds, owner
        )
        self.own_datasets = own = OwnDatasets(redis, blobs, garbage)
        self.jobs = JobStore(
            redis, self.queue, self.datasets, own, garbage, quota, settings.job_ttl_seconds, owner
        )
        self.idempotency_key = partial(IdempotencyKey, redis, owner or "")
        self.results = ResultStore(blobs)
        self.cache = StructureCache(redis, blobs, settings.mst_cache_bytes)
        self.workers = Leases(redis, "dendrocut:workers:warm", _PRESENCE_SECONDS)

    @classmethod
    def connect(cls, settings: Settings) -> Self:
        """Connections open on first use, so this succeeds while Redis is down."""
        if settings.redis_url is None:
            raise ValueError("Set DENDROCUT_REDIS_URL, or let `dendrocut serve` start a server.")
        return cls(settings, connect(settings.redis_url))

    def submit(
        self,
        spec: JobSpec,
        data: Dataset | str | None,
        reference: Indexes | None = None,
        key: IdempotencyKey | None = None,
        request_id: str | None = None,
    ) -> JobRecord:
        """Queue a job on inline data, a stored dataset's id, or the rows of the job it follows.

        If it is refused, nothing is stored. `InputError` means that it could not run on that data.
        """
        check_request(spec, has_data=data is not None)
        followed = None if spec.follows is None else self.jobs.get(spec.follows)
        if followed:
            require_followable(followed)
        source = followed if data is None else data
        assert source is not None
        rows = self._describe(source)
        spec = following_request(spec, self.results.whole(followed), rows) if followed else spec
        earlier = source if isinstance(source, JobRecord) else None
        made, earlier_bytes = None, 0
        if followed and data is not None:
            made = self._later_rows(spec, data if isinstance(data, Dataset) else rows, followed)
            earlier_bytes = followed_bytes(spec, followed, self.jobs.dataset_of(followed))
        clustered = made.record if made else rows
        of_texts, dataset = spec.text_warnings(clustered), clustered.seen_by(spec)
        if followed and spec.edits:
            check_edits(spec.edits, self.results.sizes(followed) or [], self._finder(dataset))
        resolved = spec.resolve(dataset, self.settings, earlier_bytes)
        reference = self._reference(resolved, dataset, reference, made)
        room = self.queue.length_limit(dataset.owner, self.settings.max_queued_jobs)
        room.check(self.redis)
        job = JobRecord(
            id=key.claim() if key else secrets.token_hex(16),
            owner=dataset.owner,
            request_id=request_id,
            dataset=earlier.dataset if earlier else rows.id,
            origin=origin_of(earlier, lambda: rows) if earlier else dataset.origin,
            request=resolved,
            has_reference=reference is not None,
            earlier_dataset=followed.dataset if followed else None,
            has_same_rows=data is None,
            warnings=[
                *dataset.warnings,
                *of_texts,
                *spec.prose_warnings(dataset),
                *([] if spec.edits else resolved.advance_warnings(dataset)),
            ],
            stored_bytes=resolved.storage_needed(dataset),
            created_at=now(),
        )
        self._require_storage(job)
        if reference is not None:
            self.jobs.guard_files(job.id)
            self.results.save_reference(reference, job.id)

        with self._own_rows(spec, source, rows, made) as own:
            queue_job = partial(self.jobs.create, job, room, own=own)
            if isinstance(source, Dataset):
                inline = rows.model_copy(update={"ttl": spec.ttl})
                self.datasets.store(inline, source, companion=queue_job)
            elif earlier and own:
                atomically(self.redis, queue_job)
            elif self.datasets.renew(job.dataset, queue_job) is None:
                raise NotFoundError(f"The dataset {job.dataset!r} has just been deleted.")
        # Of the requests that raced under one key, another may have made the job.
        return self.jobs.get(job.id) if key or own else job

    def update(self, job_id: str, patch: JobPatch) -> JobRecord:
        """Apply all of the patch or none of it."""
        if patch.titled:
            self._require_clusters(self.jobs.get(job_id), patch.titled)
        return self.jobs.update(job_id, patch)

    def task_pool(self, job: JobRecord, number: int) -> TaskPool:
        return TaskPool(
            self.redis, job, number, job.request.timeout or self.settings.max_job_seconds
        )

    def shard_store(self, job: JobRecord, number: int) -> ShardStore:
        blobs = Blobs(_storage(self.settings, is_durable=False))
        return ShardStore(blobs, f"shards/{job.id}-{job.attempts}-{number}")

    def has_idle_workers(self) -> bool:
        """One that is only helping counts as idle."""
        return self.warm_workers() > self.jobs.count_running() + self.jobs.count_queued()

    def warm_workers(self) -> int:
        """How many workers are alive and have their kernels loaded."""
        return len(self.workers.live())

    def maintain(self) -> None:
        """Recover dead workers' jobs and drop what has expired. Call every `MAINTENANCE_SECONDS`.

        It never waits for the blob store: `garbage.collect` frees the files.
        """
        self.jobs.recover()
        self.jobs.remove_expired()
        self.datasets.remove_expired()
        for name in self.workers.lapsed():
            self.workers.release(name)

    def _finder(self, rows: DatasetRecord) -> RowFinder | None:
        """None where the names are too many to load while a request waits."""
        store = self.datasets
        if rows.n > MOST_EMBEDDED_ROWS and (rows.has_names or rows.has_dropped_rows):
            return None
        return RowFinder(
            rows.n, partial(store.load_names, rows), partial(store.load_kept_rows, rows)
        )

    def _describe(self, source: Dataset | str | JobRecord) -> DatasetRecord:
        if isinstance(source, Dataset):
            return self.datasets.describe(source)
        if isinstance(source, JobRecord):
            return self._rows_of(source)
        return self.datasets.get(source)

    def _rows_of(self, followed: JobRecord) -> DatasetRecord:
        try:
            return self.jobs.dataset_of(followed)
        except NotFoundError:
            raise NotFoundError(
                "follows: that job's dataset was deleted or has expired. Upload it again. "
                "A job with `keep` has its own copy."
            ) from None

    def _later_rows(
        self, spec: JobSpec, given: Dataset | DatasetRecord, followed: JobRecord
    ) -> MadeRows | None:
        earlier = Followed(followed, self._rows_of(followed), self.results.preparation(followed))
        return later_rows(self.datasets, spec, given, earlier, self.settings.limits)

    def _own_rows(
        self,
        spec: JobSpec,
        source: Dataset | str | JobRecord,
        rows: DatasetRecord,
        made: MadeRows | None,
    ) -> AbstractContextManager[OwnDataset | None]:
        """A new job owns its rows if they were made for it, if their job owns them, or if kept."""
        if made:
            return self.own_datasets.written(*made, is_made=True)
        if isinstance(source, JobRecord) and source.own_dataset:
            return self.own_datasets.copied(rows, is_made=source.own_dataset.is_made)
        if not spec.keep:
            return nullcontext()
        if isinstance(source, Dataset):
            return self.own_datasets.written(rows, source)
        return self.own_datasets.copied(rows)

    def _require_clusters(self, job: JobRecord, numbers: list[int]) -> None:
        if job.result is None:
            when = "" if job.has_ended else " yet"
            raise NotSucceededError(
                f"titles: the job has no clusters{when}, since its status is {job.status!r}."
            )
        if (sizes := self.results.sizes(job)) is None:
            raise InputError(
                "titles: the job has a tree but no clusters of its own. Submit it with a `cut`."
            )
        for number in numbers:
            if number >= len(sizes) or not sizes[number]:
                raise InputError(
                    f"titles: there is no cluster {number}. GET /jobs/{job.id}/clusters lists them."
                )

    def _require_storage(self, job: JobRecord) -> None:
        self._quota.check(job.owner, job.stored_bytes)
        if job.request.sweep and not self.settings.uses_bucket:
            folder = self.settings.storage_folder
            free = shutil.disk_usage(next(filter(Path.exists, (folder, *folder.parents)))).free
            if job.stored_bytes > free:
                raise QuotaError(
                    f"The sweep's results need up to {job.stored_bytes:,} bytes, and the "
                    f"service's disk has {free:,} free. Try fewer variants."
                )

    def _reference(
        self, spec: JobSpec, dataset: DatasetRecord, labels: Indexes | None, made: MadeRows | None
    ) -> Indexes | None:
        if spec.reference_column is not None:
            if labels is not None:
                raise InputError("Give `reference_labels` or `reference_column`, not both.")
            table = made.table if made else self.datasets.load_table(dataset)
            labels = self._classes(dataset, table, spec.reference_column)
        spec.check_scores(dataset, has_reference=labels is not None)
        if labels is not None and len(labels) != dataset.n:
            raise InputError(
                f"`reference_labels` has {len(labels)} entries, but the data has "
                f"{dataset.n} rows. Give one label for each row."
            )
        return labels

    def _classes(self, dataset: DatasetRecord, table: SourceTable | None, column: str) -> Indexes:
        if table is None or column not in table.attributes:
            raise InputError(
                f"reference_column: the dataset has no attribute {quote(column)}. Attributes are "
                f"the columns of a file that are not clustered. "
                + suggest(column, dataset.attributes)
            )
        return table.classes(column)

    def close(self) -> None:
        self.redis.close()


def _storage(settings: Settings, *, is_durable: bool = True) -> Storage:
    if settings.uses_bucket:
        from dendrocut_workers.stores.storage.bucket import Bucket  # boto3 is slow to import.

        return Bucket(str(settings.storage))
    return Folder(settings.storage_folder, is_durable=is_durable)
