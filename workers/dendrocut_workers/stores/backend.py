"""Everything that the API and the workers share, behind one object."""

import sys
from functools import partial
from typing import Self

from redis import Redis

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.machine import cpu_quota
from dendrocut.runtime.parallel import available_threads
from dendrocut_workers.model.errors import NotSucceededError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.job_store import JobStore
from dendrocut_workers.stores.own_datasets import OwnDatasets
from dendrocut_workers.stores.queue import JobQueue
from dendrocut_workers.stores.records.connection import connect
from dendrocut_workers.stores.records.idempotency import IdempotencyKey
from dendrocut_workers.stores.records.leases import Leases
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.result_store import ResultStore
from dendrocut_workers.stores.sharing.shard_store import ShardStore
from dendrocut_workers.stores.sharing.task_pool import TaskPool
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.folder import Folder, Storage
from dendrocut_workers.stores.storage.garbage import GarbageCollector
from dendrocut_workers.stores.structure_cache import StructureCache
from dendrocut_workers.stores.submitting import Submitter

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
        stores = self.datasets, self.own_datasets, self.jobs, self.results
        submitter = Submitter(self.settings, self.redis, self.queue, self._quota, *stores)
        return submitter.submit(spec, data, reference, key, request_id)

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

    def close(self) -> None:
        self.redis.close()


def _storage(settings: Settings, *, is_durable: bool = True) -> Storage:
    if settings.uses_bucket:
        from dendrocut_workers.stores.storage.bucket import Bucket  # boto3 is slow to import.

        return Bucket(str(settings.storage))
    return Folder(settings.storage_folder, is_durable=is_durable)
