"""The job that another follows, as that one's worker needs it."""

from dendrocut.following.earlier import Earlier
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.backend import Backend


def earlier_of(backend: Backend, job: JobRecord) -> Earlier | None:
    if job.request.follows is None:
        return None
    result = JobResult(backend, job.request.follows, None, lazily=True)
    return Earlier(result, job.has_same_rows, job.request.append)
