"""The work horse: a fork that runs one job, watched by its parent.

Native code cannot be interrupted, so cancel, delete, `timeout` and shutdown all end in a kill.
"""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess

from redis import RedisError

from dendrocut_workers.backend import Backend
from dendrocut_workers.children import end_child, fork_child
from dendrocut_workers.jobs import Failure, JobRecord
from dendrocut_workers.pipeline import run_job

logger = logging.getLogger(__name__)

_WATCH_SECONDS = 0.1


def run_in_horse(backend: Backend, job: JobRecord, carry_on: Callable[[], bool]) -> None:
    """Run a started job. `carry_on` is called often; once it says no, the job is queued again."""
    horse = fork_child(lambda: run_job(backend, job))
    try:
        _watch(horse, backend, job, carry_on)
    finally:
        end_child(horse)


def _watch(
    horse: BaseProcess, backend: Backend, job: JobRecord, carry_on: Callable[[], bool]
) -> None:
    timeout = job.request.timeout or backend.settings.max_job_seconds
    deadline = time.monotonic() + timeout
    while True:
        horse.join(min(_WATCH_SECONDS, max(0, deadline - time.monotonic())))
        if horse.exitcode is not None:
            if horse.exitcode != 0:
                cause = _describe_exit(horse.exitcode)
                logger.warning("Job %s died: %s", job.id, cause)
                backend.jobs.crashed(job, cause)
            return
        if time.monotonic() >= deadline:
            horse.kill()
            detail = f"The job was stopped at its timeout of {timeout:g} s. Allow it more time."
            backend.jobs.fail(job, Failure(status=408, title="Job timed out", detail=detail))
            return
        if not carry_on():
            horse.kill()
            backend.jobs.hand_back(job)
            return
        # The horse computes on through an outage, and Redis may be back when it is done.
        with suppress(RedisError):
            if not backend.jobs.keep_running(job):
                return


def _describe_exit(code: int) -> str:
    if code < 0:
        return f"its process received signal {-code} ({signal.strsignal(-code)})"
    return f"its process exited with status {code}"
