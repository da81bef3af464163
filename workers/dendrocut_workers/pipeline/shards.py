"""Sharing a job's long passes: the side of its own worker, and that of a helper.

Both take shards from one pool. The job's own worker never waits: once all are taken, it runs those
whose results have not come. So a helper may leave or die at any moment, and a store may fail.
"""

import logging
import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from redis import RedisError

from dendrocut.runtime.parallel import execution, thread_count
from dendrocut.runtime.shards import Pass, helped_by, repeat_on_all_threads
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.job_store import LEASE_SECONDS
from dendrocut_workers.stores.repeating import repeating
from dendrocut_workers.stores.sharing.shard_store import Plan, size_of_pass
from dendrocut_workers.stores.sharing.task_pool import SWEEP

logger = logging.getLogger(__name__)


class Pace(NamedTuple):
    """What suits a kind of blob store."""

    shard_seconds: float
    bytes_per_second: float
    trial_seconds: float = 0.05
    """For how long a pass must look worth sharing, since its first items may be slow."""

    def plan(self, items: range, thread_seconds: float) -> Plan:
        wanted = math.ceil(thread_seconds / self.shard_seconds)
        return Plan(items.start, items.stop, max(1, min(wanted, len(items), _MOST_SHARDS)))


FOLDER_PACE, BUCKET_PACE = Pace(0.2, 1e9), Pace(1.0, 1e8)
# Redis lists the shards that are done, and nothing there may grow with the data.
_MOST_SHARDS = 1024

# A pass is shared if it has this many times longer to go than a shard and a copy of it take.
_WORTHWHILE_RATIO = 10
_LOOK_SECONDS = 1.0
# A call to a server that is down can take seconds, and the job is meant to compute on.
_LOOK_SECONDS_AFTER_A_FAILURE = 60.0
_STORE_FAILURES = (RedisError, OSError, NotFoundError, UnreadableError)


@contextmanager
def sharing_passes(backend: Backend, job: JobRecord) -> Iterator[None]:
    """Offer idle workers the long passes that are run inside the block."""
    with ThreadPoolExecutor(1, "cleaner") as cleaner, helped_by(_Helpers(backend, job, cleaner)):
        yield


def help_with_pass(backend: Backend, job: JobRecord, number: int) -> bool:
    """Run shards of another worker's pass. True if it left because a job was waiting."""
    is_called_away = False

    def run_next() -> int | None:
        nonlocal is_called_away
        if shards.work.gives_hints:
            shards.absorb_done(with_results=False)
        is_called_away = is_called_away or backend.queue.has_waiting_jobs()
        if is_called_away or not (shard := shards.pool.take()):
            return None
        shards.run(shard)
        shards.publish(shard, with_results=True)
        return shards.items_done

    with execution(backend.thread_count):
        shards = _Shards(backend, job, number, *backend.shard_store(job, number).load())
        repeat_on_all_threads(run_next, shards.plan.stop)
    return is_called_away


class _Shards:
    """One process's copy of a pass, in which each shard is run or absorbed once at most."""

    def __init__(
        self, backend: Backend, job: JobRecord, number: int, work: Pass, plan: Plan
    ) -> None:
        self.work, self.plan, self.number = work, plan, number
        self.pool, self.store = backend.task_pool(job, number), backend.shard_store(job, number)
        self.absorbed = 0
        self._lock = threading.Lock()
        self._untouched = set(range(1, plan.shards + 1))
        self.items_done = plan.start

    def first_untouched(self) -> int | None:
        with self._lock:
            return min(self._untouched, default=None)

    def run(self, shard: int) -> bool:
        """False if another thread has run or absorbed it, or is doing so."""
        if not self._claim(shard):
            return False
        self.work.run(*self.plan.span(shard))
        self._count(shard, is_absorbed=False)
        return True

    def publish(self, shard: int, *, with_results: bool) -> None:
        span = self.plan.span(shard)
        results = self.work.results(*span) if with_results else []
        self.store.save_shard(shard, self.work.hints(*span), results)
        self.pool.mark_done(shard)

    def absorb_done(self, *, with_results: bool) -> None:
        """Take in what the others have published. Only the job's own worker needs results."""
        for shard in filter(self._claim, sorted(self.pool.done())):
            span = self.plan.span(shard)
            try:
                if self.work.gives_hints:
                    self.work.take_hints(*span, self.store.load_shard(shard, "hints"))
                if with_results:
                    self.work.absorb(*span, self.store.load_shard(shard, "results"))
            except _STORE_FAILURES:
                with self._lock:
                    self._untouched.add(shard)
                raise
            self._count(shard, is_absorbed=True)

    def _claim(self, shard: int) -> bool:
        with self._lock:
            is_untouched = shard in self._untouched
            self._untouched.discard(shard)
            return is_untouched

    def _count(self, shard: int, *, is_absorbed: bool) -> None:
        with self._lock:
            self.items_done += len(range(*self.plan.span(shard)))
            self.absorbed += is_absorbed


class _Helpers:
    """The other workers, as the passes of one attempt at a job see them."""

    def __init__(self, backend: Backend, job: JobRecord, cleaner: Executor) -> None:
        self._backend, self._job, self._cleaner = backend, job, cleaner
        self._pace = BUCKET_PACE if backend.settings.uses_bucket else FOLDER_PACE
        self._number = SWEEP
        self._long_since = math.inf
        self._next_look = 0.0
        self._is_cut_off = False

    def are_worth_calling(self, work: Pass, seconds_left: float) -> bool:
        moment = time.monotonic()
        spare = seconds_left / _WORTHWHILE_RATIO - self._pace.shard_seconds
        self._long_since = min(self._long_since, moment) if spare > 0 else math.inf
        if moment < max(self._long_since + self._pace.trial_seconds, self._next_look):
            return False
        self._next_look = moment + _LOOK_SECONDS
        if size_of_pass(work) > spare * self._pace.bytes_per_second:
            return False
        with self._unless_a_store_fails():
            return self._backend.has_idle_workers()
        return False

    def finish(self, work: Pass, items: range, seconds_left: float) -> None:
        self._number += 1
        self._long_since, self._next_look, self._is_cut_off = math.inf, 0.0, False
        plan = self._pace.plan(items, seconds_left * thread_count())
        shards = _Shards(self._backend, self._job, self._number, work, plan)
        with self._on_offer(shards):
            repeat_on_all_threads(lambda: self._run_next(shards), plan.stop)
        logger.info("Helpers ran %d of a pass's %d shards.", shards.absorbed, plan.shards)

    def _run_next(self, shards: _Shards) -> int | None:
        taken = None
        if not self._is_cut_off:
            with self._unless_a_store_fails():
                shards.absorb_done(with_results=True)
                taken = shards.pool.take()
        # The oldest of the missing shards is the likeliest to have lost its helper.
        if not (shard := taken or shards.first_untouched()):
            return None
        if shards.run(shard) and taken and shards.work.gives_hints:
            with self._unless_a_store_fails():
                shards.publish(shard, with_results=False)
        return shards.items_done

    @contextmanager
    def _on_offer(self, shards: _Shards) -> Iterator[None]:
        backend, prefix = self._backend, shards.store.prefix
        called: set[str] = set()

        def put_off_clearing() -> None:
            """The collector clears away what late helpers write, and all if this process dies."""
            backend.garbage.mark(
                prefix, backend.redis, after_seconds=LEASE_SECONDS, variants=shards.plan.shards
            )

        def call_newcomers() -> None:
            """One call for each worker but this one. A busy worker finds its call later."""
            workers = called.union(backend.workers.live())
            if (calls := len(workers) - max(1, len(called))) > 0:
                backend.queue.call_for_help(self._job.id, shards.number, calls)
            called.update(workers)

        try:
            with repeating(put_off_clearing, _LOOK_SECONDS):
                with self._unless_a_store_fails():
                    put_off_clearing()
                    shards.store.save(shards.work, shards.plan)
                    shards.pool.open(shards.plan.shards)
                    call_newcomers()
                with repeating(call_newcomers, _LOOK_SECONDS):
                    yield
        finally:
            with suppress(RedisError):
                shards.pool.close()
            # At once, since the job's results may need the room.
            self._cleaner.submit(shards.store.delete, shards.plan)

    @contextmanager
    def _unless_a_store_fails(self) -> Iterator[None]:
        try:
            yield
        except _STORE_FAILURES as error:
            logger.warning("Job %s goes on without helpers: %s", self._job.id, error)
            self._is_cut_off = True
            self._next_look = time.monotonic() + _LOOK_SECONDS_AFTER_A_FAILURE
