"""The job that another follows, as that one's worker needs it."""

from functools import cache, partial

from dendrocut.descriptions import Variables
from dendrocut.following.accounting.account import Later
from dendrocut.following.earlier import Earlier
from dendrocut.io.write.variables import variables_in
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.backend import Backend


def earlier_of(backend: Backend, job: JobRecord) -> Earlier | None:
    if job.request.follows is None:
        return None
    result = JobResult(backend, job.request.follows, None, lazily=True)
    return Earlier(result, job.has_same_rows, job.request.append)


def later_of(backend: Backend, job: JobRecord, dataset: DatasetRecord) -> Later:
    """The job's own rows. Each part is loaded when it is first asked for."""
    store, reading = backend.datasets, job.origin and job.origin.reading
    names = cache(partial(store.load_names, dataset))

    def variables() -> Variables:
        table, mark = store.load_table(dataset), reading.decimal if reading else None
        return variables_in(store.load(dataset), table, dataset.roles, mark, names())

    return Later(dataset, names, variables)
