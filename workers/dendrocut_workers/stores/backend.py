"""Everything that the API and the workers share, behind one object."""

import sys
from functools import partial
from typing import Self

from redis import BlockingConnectionPool, Redis
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import available_threads
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.errors import QueueFullError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.machine import cpu_quota
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.blobs import Blobs
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.folder import Folder, Storage
from dendrocut_workers.stores.idempotency import IdempotencyKey
from dendrocut_workers.stores.job_store import JobStore
from dendrocut_workers.stores.leases import Leases
from dendrocut_workers.stores.queue import JobQueue
from dendrocut_workers.stores.result_store import ResultStore
from dendrocut_workers.stores.structure_cache import StructureCache
from dendrocut_workers.stores.sweep_board import SweepBoard
from dendrocut_workers.stores.trash import Trash

TIDY_SECONDS = 2.0
_PRESENCE_SECONDS = 5.0


class Backend:
    """Its calls block, are safe in threads, and raise `redis.RedisError` while Redis is down.

    With an `owner` it sees only that one's datasets and jobs. Workers see all.
    """

    def __init__(self, settings: Settings, redis: Redis, owner: str | None = None) -> None:
        blobs = Blobs(_storage(settings))
        self.settings = settings
        self.redis = redis
        self.thread_count = settings.threads or min(available_threads(), cpu_quota() or sys.maxsize)
        self.queue = JobQueue(redis)
        self._trash = Trash(redis, blobs)
        self.datasets = DatasetStore(redis, blobs, self._trash, settings.dataset_ttl_seconds, owner)
        self.jobs = JobStore(redis, self.queue, self._trash, settings.job_ttl_seconds, owner)
        self.idempotency_key = partial(IdempotencyKey, redis, owner or "")
        self.results = ResultStore(blobs)
        self.cache = StructureCache(redis, blobs, settings.mst_cache_bytes)
        self.workers = Leases(redis, "dendrocut:workers:warm", _PRESENCE_SECONDS)

    @classmethod
    def connect(cls, settings: Settings) -> Self:
        """Connections open on first use, so this succeeds while Redis is down."""
        if settings.redis_url is None:
            raise ValueError("Set DENDROCUT_REDIS_URL, or let `dendrocut serve` start a server.")
        pool = BlockingConnectionPool.from_url(
            settings.redis_url,
            socket_timeout=5,
            socket_connect_timeout=2,
            # Enough to replace a stale connection; a real outage is the caller's to report.
            retry=Retry(ConstantBackoff(0.05), retries=1),
        )
        return cls(settings, Redis.from_pool(pool))

    def submit(
        self,
        spec: JobSpec,
        dataset_id: str,
        reference: Indexes | None = None,
        key: IdempotencyKey | None = None,
        request_id: str | None = None,
    ) -> JobRecord:
        """Queue a job, or raise `InputError` if it could not run on that dataset."""
        dataset = self.datasets.get(dataset_id)
        resolved = spec.resolve(dataset, self.settings)
        if spec.reference_column is not None:
            reference = self._classes(dataset, spec.reference_column, reference)
        resolved.check_scores(dataset, has_reference=reference is not None)
        if reference is not None and len(reference) != dataset.n:
            raise InputError(
                f"`reference_labels` has {len(reference)} entries, but the data has "
                f"{dataset.n} rows. Give one label for each row."
            )
        if self.jobs.count_queued() >= (limit := self.settings.max_queued_jobs):
            raise QueueFullError(
                f"The queue is at this service's limit of {limit} jobs "
                "(DENDROCUT_MAX_QUEUED_JOBS). Try again when some have run."
            )
        self.datasets.renew(dataset_id)
        save = None if reference is None else partial(self.results.save_reference, reference)
        return self.jobs.create(resolved, dataset, save, key.claim() if key else None, request_id)

    def sweep_board(self, job: JobRecord) -> SweepBoard:
        return SweepBoard(self.redis, job, job.request.timeout or self.settings.max_job_seconds)

    def warm_workers(self) -> int:
        """How many workers are alive and have their kernels loaded."""
        return self.workers.count_live()

    def tidy(self) -> None:
        """Recover dead workers' jobs and free what has expired. Call every `TIDY_SECONDS`."""
        self.jobs.recover()
        self.jobs.remove_expired()
        self.datasets.remove_expired()
        for name in self.workers.lapsed():
            self.workers.release(name)
        self._trash.empty()

    def _classes(self, dataset: DatasetRecord, column: str, labels: Indexes | None) -> Indexes:
        if labels is not None:
            raise InputError("Give `reference_labels` or `reference_column`, not both.")
        table = self.datasets.load_table(dataset)
        if table is None or column not in table.attributes:
            raise InputError(
                f"reference_column: the dataset has no attribute {quote(column)}. Attributes are "
                f"the columns of a file that are not clustered. "
                + suggest(column, dataset.attributes or [])
            )
        return table.classes(column)

    def close(self) -> None:
        self.redis.close()


def _storage(settings: Settings) -> Storage:
    if settings.storage and settings.storage.startswith("s3://"):
        from dendrocut_workers.stores.bucket import Bucket  # boto3 is slow to import.

        return Bucket(settings.storage)
    return Folder(settings.storage_folder)
