"""Steps that the tests of the workers share."""

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.pipeline.attempt import run_job

LINE = [[0], [1], [3], [6], [14], [18], [23], [40]]


def add(backend, points=LINE, **extras):
    return backend.datasets.add(Dataset(Points.of(points), **extras))[0]


def submit(backend, dataset=None, **spec):
    """By Genie unless a method is named, as `run_job` does."""
    request = JobSpec.model_validate({"method": {"name": "genie"}} | spec)
    return backend.submit(request, (dataset or add(backend)).id)


def run(backend, dataset=None, **spec):
    """Submit a job and run it in this process."""
    job = backend.jobs.start(submit(backend, dataset, **spec).id)
    run_job(backend, job)
    return backend.jobs.get(job.id)


def tidy(backend):
    backend.maintain()
    backend.garbage.collect()


def files(backend, folder=""):
    return [p for p in (backend.settings.storage_folder / folder).rglob("*") if p.is_file()]


def damage(path):
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.unlink()
    path.write_bytes(content)
