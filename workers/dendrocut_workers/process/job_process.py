"""A fork of the warm worker that runs jobs while its parent watches.

Native code cannot be interrupted, so cancel, delete, `timeout` and shutdown all end in a kill.
"""

import gc
import logging
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from redis import RedisError

from dendrocut_workers.model.job import Failure, JobRecord
from dendrocut_workers.pipeline.attempt import assist_job, run_job
from dendrocut_workers.process.children import end_child, fork_child
from dendrocut_workers.process.logs import logging_ids
from dendrocut_workers.stores.backend import Backend

logger = logging.getLogger(__name__)

_RUN, _ASSIST = b"R", b"A"
_WATCH_SECONDS = 0.1
# A new fork's page faults cost more than a small job does, so a child runs many of those.
# After a long job it is replaced, which gives all of its memory back.
_LONG_JOB_SECONDS = 1.0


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
                jobs.hand_back(job)
                return False
            # The child computes on through an outage, and Redis may be back when it is done.
            with suppress(RedisError):
                return jobs.keep_running(job)
            return True

        if cause := self._work(_RUN, job, should_go_on):
            logger.warning("Job %s died: %s", job.id, cause)
            jobs.crashed(job, cause)

    def assist(self, job: JobRecord, carry_on: Callable[[], bool]) -> None:
        """Help with the sweep of another worker's job, for as long as that attempt runs."""
        self._work(_ASSIST, job, lambda: carry_on() and self._backend.jobs.is_running(job))

    def close(self) -> None:
        end_child(self._process)
        self._pipe.close()

    def _work(self, task: bytes, job: JobRecord, should_go_on: Callable[[], bool]) -> str | None:
        """Returns the cause if the child died."""
        started = time.monotonic()
        self._is_spent = True
        try:
            self._pipe.send_bytes(task + job.model_dump_json().encode())
            while not self._pipe.poll(_WATCH_SECONDS):
                if not should_go_on():
                    return None
            self._pipe.recv_bytes()
            self._is_spent = time.monotonic() - started > _LONG_JOB_SECONDS
        except (EOFError, ConnectionError):
            self._process.join()
            return _describe_exit(self._process.exitcode or 0)
        finally:
            if self._is_spent:
                self._process.kill()
        return None


def _serve(backend: Backend, pipe: Connection) -> None:
    with suppress(RedisError):
        backend.redis.ping()  # Connects before the first job is waiting.
    while True:
        order = pipe.recv_bytes()
        job = JobRecord.model_validate_json(order[1:])
        try:
            with logging_ids(job_id=job.id, request_id=job.request_id):
                (run_job if order.startswith(_RUN) else assist_job)(backend, job)
        except RedisError as error:
            logger.warning("Job %s lost Redis and will run again: %s", job.id, error)
        pipe.send_bytes(b"done")
        gc.collect()


def _describe_exit(code: int) -> str:
    if code < 0:
        return f"its process received signal {-code} ({signal.strsignal(-code)})"
    return f"its process exited with status {code}"
