"""Everything that the API and the workers share, behind one object."""

from functools import partial
from typing import Self

from redis import BlockingConnectionPool, Redis
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from dendrocut.arrays import Indexes
from dendrocut.errors import InputError
from dendrocut_workers.jobs import JobRecord
from dendrocut_workers.settings import Settings
from dendrocut_workers.specs import JobSpec
from dendrocut_workers.stores.blobs import Blobs
from dendrocut_workers.stores.dataset_store import DatasetStore
from dendrocut_workers.stores.folder import Folder
from dendrocut_workers.stores.job_store import JobStore
from dendrocut_workers.stores.leases import Leases
from dendrocut_workers.stores.mst_cache import MstCache
from dendrocut_workers.stores.result_store import ResultStore
from dendrocut_workers.stores.tickets import Tickets
from dendrocut_workers.stores.trash import Trash

TIDY_SECONDS = 2.0
_PRESENCE_SECONDS = 5.0


class Backend:
    """Its calls block, are safe in threads, and raise `redis.RedisError` while Redis is down."""

    def __init__(self, settings: Settings, redis: Redis) -> None:
        blobs = Blobs(Folder(settings.storage_folder))
        self.settings = settings
        self.redis = redis
        self.tickets = Tickets(redis)
        self._trash = Trash(redis, blobs)
        self.datasets = DatasetStore(redis, blobs, self._trash, settings.dataset_ttl_seconds)
        self.jobs = JobStore(redis, self.tickets, self._trash, settings.job_ttl_seconds)
        self.results = ResultStore(blobs)
        self.msts = MstCache(redis, blobs, settings.mst_cache_bytes)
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

    def submit(self, spec: JobSpec, dataset_id: str, reference: Indexes | None = None) -> JobRecord:
        """Queue a job, or raise `InputError` if it could not run on that dataset."""
        dataset = self.datasets.get(dataset_id)
        resolved = spec.resolve(dataset, self.settings)
        resolved.check_scores(dataset, has_reference=reference is not None)
        if reference is not None and len(reference) != dataset.n:
            raise InputError(
                f"`reference_labels` has {len(reference)} entries, but the data has "
                f"{dataset.n} rows. Give one label for each row."
            )
        self.datasets.renew(dataset_id)
        save = None if reference is None else partial(self.results.save_reference, reference)
        return self.jobs.create(resolved, dataset, save)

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

    def close(self) -> None:
        self.redis.close()
