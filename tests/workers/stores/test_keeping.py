"""A job's own rows last as long as it needs them, and no longer, whatever interrupts the copy."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.errors import (
    NotFoundError,
    NotKeepableError,
    NotSucceededError,
    QuotaError,
)
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.stores.storage.blobs import Blobs
from tests.workers.steps import LINE, add, files, run, submit, tidy

KEEP, RELEASE = JobPatch(keep=True), JobPatch(keep=False)
CUT = {"cut": {"k": 3}}
YEAR = 365 * 86_400


@pytest.fixture
def clear_away(monkeypatch):
    """Collects the garbage that would be due in two hours."""

    def collect(backend):
        backend.maintain()
        later = time.time() + 7200
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: later)
            backend.garbage.collect()

    return collect


def counted(backend):
    return int(backend.redis.hget("dendrocut:stored-bytes", "") or 0)


def rows_of(backend, job):
    return JobResult(backend, job.id, None).dataset().data.values.tolist()


def finish(backend, job):
    run_job(backend, backend.jobs.start(job.id))
    return backend.jobs.get(job.id)


def edit(backend, earlier, **fields):
    request = {"follows": earlier.id, "edits": [{"merge": [0, 1]}], **fields}
    return finish(backend, backend.submit(JobSpec.model_validate(request), None))


def after_copying(monkeypatch, event):
    copy = Blobs.copy

    def copy_and_then(*arguments):
        monkeypatch.setattr(Blobs, "copy", copy)
        copy(*arguments)
        event()

    monkeypatch.setattr(Blobs, "copy", copy_and_then)


def assert_empty(backend):
    assert files(backend, "results") == files(backend, "datasets") == []
    assert counted(backend) == backend.redis.zcard("dendrocut:trash") == 0
    assert backend.redis.keys("dendrocut:job*") == backend.redis.keys("dendrocut:dataset*") == []


@pytest.mark.parametrize("when", ["submitted", "inline", "queued", "running", "ended"])
def test_a_kept_job_outlasts_its_ttl_and_its_dataset(backend, pass_time, when):
    spec = JobSpec.model_validate({"ttl": 10, "keep": when in ("submitted", "inline"), **CUT})
    job = backend.submit(spec, Dataset(Points.of(LINE)) if when == "inline" else add(backend).id)
    if when == "queued":
        backend.update(job.id, KEEP)
    if when not in ("running", "ended"):
        backend.datasets.delete(job.dataset)
    attempt = backend.jobs.start(job.id)
    if when == "running":
        backend.update(job.id, KEEP)
    run_job(backend, attempt)
    if when == "ended":
        backend.update(job.id, KEEP)
    pass_time(YEAR)
    tidy(backend)
    assert backend.datasets.page(10).items == []
    assert rows_of(backend, job) == LINE
    assert backend.jobs.get(job.id).expires_at is None
    assert backend.redis.ttl(f"dendrocut:job:{job.id}") == -1
    backend.jobs.delete(job.id)
    assert_empty(backend)


def test_the_copy_counts_until_the_job_is_released(backend, clear_away):
    dataset = add(backend)
    job = run(backend, dataset, **CUT)
    before, stored = counted(backend), files(backend)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(backend.update, [job.id] * 4, [KEEP] * 4))
    assert counted(backend) == before + dataset.stored_bytes
    assert backend.update(job.id, RELEASE).expires_at
    clear_away(backend)
    assert (counted(backend), set(files(backend))) == (before, set(stored))
    assert rows_of(backend, job) == LINE


def test_a_released_job_has_the_only_copy_until_it_expires(backend, pass_time):
    job = run(backend, keep=True, ttl=10, **CUT)
    backend.datasets.delete(job.dataset)
    backend.update(job.id, RELEASE)
    assert rows_of(backend, job) == LINE
    pass_time(11)
    with pytest.raises(NotFoundError):
        backend.update(job.id, KEEP)
    tidy(backend)
    assert_empty(backend)


def test_a_copy_beyond_the_quota_is_refused_and_removed(connect):
    backend = connect(max_stored_bytes=1_200_000)
    dataset = add(backend, np.random.default_rng(0).normal(size=(100, 1000)))
    job = run(backend, dataset, **CUT)
    before = counted(backend), files(backend)
    with pytest.raises(QuotaError):
        backend.update(job.id, JobPatch(keep=True, name="other"))
    with pytest.raises(QuotaError):
        submit(backend, dataset, keep=True)
    assert (counted(backend), files(backend)) == before
    assert backend.jobs.page(10).items == [job]


def test_a_job_without_a_result_is_not_kept(backend, clear_away):
    job = submit(backend, keep=True, **CUT)
    with pytest.raises(NotSucceededError, match="no clusters yet"):
        backend.update(job.id, JobPatch(titles={"0": "Early"}))
    canceled = backend.jobs.cancel(job.id)
    assert canceled.expires_at
    assert not canceled.request.keep
    with pytest.raises(NotKeepableError, match="was canceled"):
        backend.update(job.id, KEEP)
    backend.datasets.delete(job.dataset)
    clear_away(backend)
    assert (counted(backend), files(backend, "datasets")) == (0, [])


def test_a_crash_after_the_copy_leaks_nothing(backend, monkeypatch, clear_away):
    def crash():
        raise SystemExit

    job = run(backend, **CUT)
    before = set(files(backend))
    after_copying(monkeypatch, crash)
    with pytest.raises(SystemExit):
        backend.update(job.id, KEEP)
    assert set(files(backend)) > before
    clear_away(backend)
    assert (set(files(backend)), backend.jobs.get(job.id)) == (before, job)


def test_a_dataset_that_is_deleted_during_the_copy_is_still_kept(backend, monkeypatch, clear_away):
    job = run(backend, **CUT)
    after_copying(monkeypatch, lambda: (backend.datasets.delete(job.dataset), tidy(backend)))
    assert backend.update(job.id, KEEP).request.keep
    clear_away(backend)
    assert rows_of(backend, job) == LINE


def test_a_job_that_is_deleted_during_the_copy_leaves_nothing(backend, monkeypatch):
    job = run(backend, **CUT)
    after_copying(monkeypatch, lambda: backend.jobs.delete(job.id))
    with pytest.raises(NotFoundError, match="There is no job"):
        backend.update(job.id, KEEP)
    backend.datasets.delete(job.dataset)
    assert_empty(backend)


def test_each_job_of_a_chain_stands_alone(backend, pass_time):
    first = run(backend, keep=True, **CUT)
    backend.datasets.delete(first.dataset)
    second = edit(backend, first, keep=False)
    backend.jobs.delete(first.id)
    assert rows_of(backend, second) == LINE
    request = JobSpec.model_validate({"follows": second.id, "keep": True})
    third = finish(backend, backend.submit(request, None))
    pass_time(YEAR)
    tidy(backend)
    assert backend.jobs.page(10).items == [third]
    assert rows_of(backend, third) == LINE
    backend.jobs.delete(third.id)
    assert_empty(backend)


def test_deleting_a_dataset_removes_its_rows_where_no_job_was_kept(backend):
    edited = edit(backend, run(backend, **CUT))
    backend.datasets.delete(edited.dataset)
    assert files(backend, "datasets") == []
    assert JobResult(backend, edited.id, None).partition(None, None).k == edited.result.k
