"""A worker: RQ watches the queue, and jobs run in a fork of this warm process."""

import logging
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from types import FrameType
from typing import Any, NamedTuple

import rq
from redis import Redis, RedisError
from rq.exceptions import DequeueTimeout, StopRequested
from rq.job import Job as Entry
from rq.serializers import JSONSerializer
from rq.worker import WorkerStatus

from dendrocut_workers.model.errors import UnreadableError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.process.job_process import JobProcess
from dendrocut_workers.process.kernels import Kernels
from dendrocut_workers.process.logs import logging_ids
from dendrocut_workers.stores.backend import MAINTENANCE_SECONDS, Backend
from dendrocut_workers.stores.queue import job_id_of, pool_called_to
from dendrocut_workers.stores.repeating import repeating

logger = logging.getLogger(__name__)

_BEAT_SECONDS = 1


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or SIGINT, which puts a running job back in the queue."""
    # Until the first job there is nothing to put away, and a compiler swallows exceptions.
    _on_stop_signals(lambda number, frame: os._exit(0))
    with (
        suppress(StopRequested),
        closing(Backend.connect(settings)) as backend,
        closing(Kernels()) as kernels,
    ):
        kernels.warm()
        shutdown = _Shutdown()
        # An RQ worker quits when Redis fails, so each outage gets a new one.
        while not shutdown.is_requested:
            try:
                _Worker(backend, kernels, shutdown).work()
            except RedisError as error:
                logger.warning("Redis cannot be used, trying again: %s", error)
            with shutdown.interruptible():
                time.sleep(_BEAT_SECONDS)
    logger.info("Worker stopped.")


def _on_stop_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


class _Shutdown:
    """A signal interrupts only the waits that are marked as safe; elsewhere it sets a flag."""

    def __init__(self) -> None:
        self.is_requested = False
        self._may_interrupt = False
        _on_stop_signals(self._on_signal)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        self._may_interrupt = True
        try:
            if self.is_requested:
                raise StopRequested
            yield
        finally:
            self._may_interrupt = False

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.is_requested = True
        if self._may_interrupt:
            raise StopRequested


class _Call(NamedTuple):
    job: JobRecord
    pool: int


class _Worker(rq.Worker):
    """RQ's loop and its registry of workers, with our records in place of its job states.

    Its own child process is not used: that one survives its parent, overruns timeouts by a minute,
    and is stopped by a command that can hit the wrong process group.
    """

    def __init__(self, backend: Backend, kernels: Kernels, shutdown: _Shutdown) -> None:
        super().__init__(
            [backend.queue.entries],
            connection=backend.redis,
            serializer=JSONSerializer,
            # RQ waits for an entry for this long, less 15 s.
            worker_ttl=15 + _BEAT_SECONDS,
        )
        self._backend = backend
        self._kernels = kernels
        self._stopper = shutdown
        self._child: JobProcess | None = None
        self._is_busy = False
        self._next_beat = self._next_maintenance = 0.0

    def bootstrap(self, *args: Any, **kwargs: Any) -> None:
        self.register_birth()  # type: ignore[no-untyped-call]
        self._beat()
        logger.info("Worker ready.")

    def teardown(self) -> None:
        self._retire_child()
        with suppress(RedisError):
            self._backend.workers.release(self.name)
            self.register_death()  # type: ignore[no-untyped-call]

    def run_maintenance_tasks(self) -> None:
        """`Backend.maintain` does them."""

    def check_for_suspension(self, burst: bool) -> None:
        """`rq suspend` holds for a whole database, and so may be meant for another program."""

    def _set_connection(self, connection: Redis) -> Redis:
        """RQ would raise the timeout of the pool that we share to more than a job's lease."""
        return connection

    def _install_signal_handlers(self) -> None:
        """`_Shutdown` has them."""

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Entry, rq.Queue] | None:
        """Wait for an entry, doing the chores meanwhile. None ends RQ's loop."""
        try:
            while True:
                self._beat()
                if self._kernels.can_load_more:
                    with repeating(self._announce, _BEAT_SECONDS):
                        self._kernels.load_more()
                    self._retire_child()
                self._ready_child()
                with self._stopper.interruptible(), suppress(DequeueTimeout):
                    return rq.Queue.dequeue_any(
                        self.queues, timeout, self.connection, serializer=JSONSerializer
                    )
        except RedisError as error:
            logger.warning("Redis cannot be used, trying again: %s", error)
            return None

    def execute_job(self, job: Entry, queue: rq.Queue) -> None:
        """A job that waits comes before helping, and the call for help is then made anew."""
        jobs, entries = self._backend.jobs, self._backend.queue
        call = self._call_for_help(job.id)
        own = jobs.start_next()
        entries.remove(job.id)
        if own:
            if call:
                entries.call_for_help(call.job.id, call.pool, workers=1)
            with self._working_on(own, lambda: getattr(jobs.find(own.id), "status", "deleted")):
                self._ready_child().run(own, self._carry_on)
        elif call:
            with self._working_on(call.job, lambda: "was helped"):
                is_called_away = self._ready_child().help(*call, self._carry_on)
            if is_called_away:
                entries.call_for_help(call.job.id, call.pool, workers=1)

    def _call_for_help(self, entry_id: str) -> _Call | None:
        """If the entry is one, and help is still of use."""
        if (pool := pool_called_to(entry_id)) is None:
            return None
        job = self._backend.jobs.find(job_id_of(entry_id))
        if job and job.status == "running" and self._backend.task_pool(job, pool).has_tasks_left():
            return _Call(job, pool)
        return None

    @contextmanager
    def _working_on(self, job: JobRecord, outcome: Callable[[], str]) -> Iterator[None]:
        self._is_busy, started = True, time.perf_counter()
        with logging_ids(job_id=job.id, request_id=job.request_id):
            yield
            logger.info("Job %s %s after %.3f s.", job.id, outcome(), time.perf_counter() - started)
        self._is_busy = False

    def _ready_child(self) -> JobProcess:
        if self._child is None or not self._child.is_usable:
            self._retire_child()
            self._child = JobProcess(self._backend)
        return self._child

    def _retire_child(self) -> None:
        if self._child:
            self._child.close()
            self._child = None

    def _carry_on(self) -> bool:
        with suppress(RedisError):
            self._beat()
        return not self._stopper.is_requested

    def _announce(self) -> None:
        self._backend.workers.grant(self.name)
        self.set_state(WorkerStatus.BUSY if self._is_busy else WorkerStatus.IDLE)
        self.heartbeat()

    def _beat(self) -> None:
        moment = time.monotonic()
        if moment >= self._next_beat:
            self._next_beat = moment + _BEAT_SECONDS
            self._announce()
        if moment >= self._next_maintenance:
            self._next_maintenance = moment + MAINTENANCE_SECONDS
            try:
                self._backend.maintain()
            except UnreadableError as error:
                logger.warning("Maintenance failed: %s", error)
