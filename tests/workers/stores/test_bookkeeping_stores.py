from hashlib import sha256

import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut_workers.model.job import job_facets
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.stores.records import table
from tests.workers.steps import LINE, files, submit, tidy


def pages(backend, limit, **filters):
    found, cursor = [], None
    while True:
        items, cursor = backend.jobs.page(limit, cursor, job_facets(**filters))
        found.append([job.id for job in items])
        if cursor is None:
            return found


@pytest.mark.parametrize("has_facet_lists", [True, False], ids=["today", "released"])
@pytest.mark.parametrize("limit", [1, 2, 3, 50])
def test_filtered_pages_hold_each_match_once(backend, monkeypatch, has_facet_lists, limit):
    monkeypatch.setattr(table, "MOST_READ_FOR_A_PAGE", 4)
    ids = [submit(backend, tags=[f"{i % 2} of 2", f"{i % 3} of 3"]).id for i in range(14)]
    if not has_facet_lists:
        backend.redis.delete(*backend.redis.keys("*:by-facet:*"))
    for job_id in ids[:3]:
        backend.jobs.cancel(job_id)
    for filters, expected in [
        ({"tags": ["0 of 2", "0 of 3"]}, ids[::6]),
        ({"status": "queued"}, ids[3:]),
        ({"status": "canceled", "tags": ["0 of 2"]}, ids[:3:2]),
        ({"dataset": "other"}, []),
    ]:
        found = pages(backend, limit, **filters)
        assert [job_id for page in found for job_id in page] == expected[::-1]
        assert max(map(len, found)) <= limit


def test_one_filter_reads_only_its_own_jobs_and_two_a_bounded_number(backend, monkeypatch):
    monkeypatch.setattr(table, "MOST_READ_FOR_A_PAGE", 2)
    oldest = submit(backend, tags=["rare"])
    for tag in "ab" * 3:
        submit(backend, tags=[tag])
    assert pages(backend, 1, tags=["rare"], status="queued") == [[oldest.id]]
    assert pages(backend, 1, tags=["a", "b"]) == [[], []]


def test_a_dataset_outlasts_its_ttl_while_a_job_needs_it(backend, pass_time):
    dataset, _ = backend.datasets.add(Dataset(Points.of(LINE)), ttl=10)
    job, deleted = submit(backend, dataset), submit(backend, dataset)
    backend.jobs.delete(deleted.id)
    pass_time(100)
    assert backend.datasets.get(dataset.id)
    tidy(backend)
    pass_time(9)
    run_job(backend, backend.jobs.start(job.id))
    assert backend.jobs.get(job.id).status == "succeeded"
    pass_time(9)
    tidy(backend)
    assert files(backend, "datasets")
    pass_time(2)
    tidy(backend)
    assert not files(backend, "datasets")


def test_a_job_s_ttl_frees_its_files_inline_data_quota_and_lists(backend, pass_time):
    spec = JobSpec.model_validate({"ttl": 10, "tags": ["a"], "cut": {"k": 2}})
    run_job(backend, backend.jobs.start(backend.submit(spec, Dataset(Points.of(LINE))).id))
    assert files(backend, "results")
    pass_time(11)
    tidy(backend)
    assert files(backend, "results") == files(backend, "datasets") == []
    assert backend.redis.hvals("dendrocut:stored-bytes") == [b"0"]
    assert backend.redis.keys("dendrocut:job*") == backend.redis.keys("dendrocut:dataset*") == []


def test_a_repeat_runs_again_the_moment_that_the_first_job_has_expired(backend, pass_time):
    spec = JobSpec.model_validate({"ttl": 10})
    key = backend.idempotency_key("key", b"body", bytes)
    backend.jobs.cancel(backend.submit(spec, Dataset(Points.of(LINE)), key=key).id)
    pass_time(11)
    assert backend.submit(spec, Dataset(Points.of(LINE)), key=key).status == "queued"


def test_a_retry_finds_its_job_under_a_key_that_a_release_recorded(backend):
    name = f"dendrocut:idempotency::{sha256(b'key').hexdigest()}"
    backend.redis.set(name, f"{sha256(b'body').hexdigest()}:first")
    assert backend.idempotency_key("key", b"body", bytes).job_id() == "first"


def test_a_job_in_daily_use_lives_on_and_expires_a_week_after_the_last(backend, pass_time):
    job = submit(backend)
    run_job(backend, backend.jobs.start(job.id))
    for days in [1] * 10 + [6.9]:
        pass_time(days * 86_400)
        tidy(backend)
        assert backend.datasets.get(backend.jobs.note_use(backend.jobs.get(job.id)).dataset)
    pass_time(7.1 * 86_400)
    tidy(backend)
    assert files(backend, "results") == files(backend, "datasets") == []
