"""A fork of the warm worker that runs jobs while its parent watches.

Native code cannot be interrupted, so cancel, delete, `timeout` and shutdown all end in a kill.
"""

import gc
import logging
import math
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from redis import RedisError

from dendrocut_workers.model.job import Failure, JobRecord
from dendrocut_workers.pipeline.attempt import help_with_job, run_job
from dendrocut_workers.process.children import end_child, fork_child
from dendrocut_workers.process.logs import logging_ids
from dendrocut_workers.stores.backend import Backend

logger = logging.getLogger(__name__)

_WATCH_SECONDS = 0.1
# How long a waiting job gives a helper to finish its task, or another worker to come.
_GRACE_SECONDS = 0.5
# A new fork's page faults cost more than a small job does, so a child runs many of those.
# After a long job it is replaced, which gives all of its memory back.
_LONG_JOB_SECONDS = 1.0


class _DiedError(Exception):
    """The message says how the child died."""


class JobProcess:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._pipe, far_end = Pipe()
        with far_end:
            self._process = fork_child(lambda: _serve(backend, far_end))
        self._is_spent = False

    @property
    def is_usable(self) -> bool:
        return not self._is_spent and self._process.is_alive()

    def run(self, job: JobRecord, carry_on: Callable[[], bool]) -> None:
        """Run a started job. `carry_on` is called often; if it says no, the job is queued again."""
        jobs = self._backend.jobs
        timeout = job.request.timeout or self._backend.settings.max_job_seconds
        deadline = time.monotonic() + timeout

        def should_go_on() -> bool:
            if time.monotonic() >= deadline:
                detail = f"The job was stopped at its timeout of {timeout:g} s. Allow it more time."
                jobs.fail(job, Failure(status=408, title="Job timed out", detail=detail))
                return False
            if not carry_on():
                jobs.requeue(job)
                return False
            # The child computes on through an outage, and Redis may be back when it is done.
            with suppress(RedisError):
                return jobs.keep_running(job)
            return True

        try:
            self._work(job, None, should_go_on)
        except _DiedError as cause:
            logger.warning("Job %s died: %s", job.id, cause)
            jobs.crashed(job, str(cause))

    def help(self, job: JobRecord, pool: int, carry_on: Callable[[], bool]) -> bool:
        """Help while that pool of the attempt is open. True if it left because a job was waiting.

        The child leaves between tasks. If it is loading, or in a long task, it is killed.
        """
        backend = self._backend
        deadline, is_overdue = math.inf, False

        def should_go_on() -> bool:
            nonlocal deadline, is_overdue
            moment, is_waited_for = time.monotonic(), backend.queue.has_waiting_jobs()
            deadline = min(deadline, moment + _GRACE_SECONDS) if is_waited_for else math.inf
            is_overdue = moment >= deadline
            is_wanted = backend.jobs.is_running(job) and backend.task_pool(job, pool).is_open()
            return carry_on() and is_wanted and not is_overdue

        try:
            return self._work(job, pool, should_go_on) or is_overdue
        except _DiedError as cause:
            logger.warning("Gave up helping with job %s: %s", job.id, cause)
            return False

    def close(self) -> None:
        end_child(self._process)
        self._pipe.close()

    def _work(self, job: JobRecord, pool: int | None, should_go_on: Callable[[], bool]) -> bool:
        """With a `pool`, the child only helps. True if it then left for a waiting job."""
        started = time.monotonic()
        self._is_spent = True
        try:
            self._pipe.send((job, pool))
            while not self._pipe.poll(_WATCH_SECONDS):
                if not should_go_on():
                    return False
            is_called_away: bool = self._pipe.recv()
            self._is_spent = time.monotonic() - started > _LONG_JOB_SECONDS
        except (EOFError, ConnectionError):
            self._process.join()
            raise _DiedError(_describe_exit(self._process.exitcode or 0)) from None
        finally:
            if self._is_spent:
                self._process.kill()
        return is_called_away


def _serve(backend: Backend, pipe: Connection) -> None:
    with suppress(RedisError):
        backend.redis.ping()  # Connects before the first job is waiting.
    while True:
        job, pool = pipe.recv()
        is_called_away = False
        try:
            with logging_ids(job_id=job.id, request_id=job.request_id):
                if pool is None:
                    run_job(backend, job)
                else:
                    is_called_away = help_with_job(backend, job, pool)
        except RedisError as error:
            logger.warning("Job %s lost Redis and will run again: %s", job.id, error)
        pipe.send(is_called_away)
        gc.collect()


def _describe_exit(code: int) -> str:
    if code < 0:
        return f"its process received signal {-code} ({signal.strsignal(-code)})"
    return f"its process exited with status {code}"
