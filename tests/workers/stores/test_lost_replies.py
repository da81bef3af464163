"""Every write path, with the connection dropped before and after each of its requests."""

import shutil
from contextlib import closing, suppress
from itertools import count

import numpy as np
import pytest
from redis import RedisError

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.stores.backend import Backend
from dendrocut_workers.stores.records.counters import read_counters
from tests.support.proxy import Proxy
from tests.workers.steps import LINE, add, files, run, submit

SPEC = JobSpec.model_validate({"cut": {"k": 2}})


def upload(_):
    return add


def upload_again(direct):
    add(direct)
    return add


def submit_inline_with_key(_):
    def write(backend):
        key = backend.idempotency_key("key", b"body", bytes)
        backend.submit(SPEC, Dataset(Points.of(LINE)), np.int32([0, 1] * 4), key)

    return write


def submit_stored(direct):
    dataset = add(direct)
    return lambda backend: backend.submit(
        SPEC, dataset.id, key=backend.idempotency_key("k", b"", bytes)
    )


def start(direct):
    submit(direct, cut={"k": 2})
    return lambda backend: backend.jobs.start_next()


def compute(direct):
    job = direct.jobs.start(submit(direct, cut={"k": 2}).id)
    return lambda backend: run_job(backend, job)


def crash(direct):
    job = direct.jobs.start(submit(direct).id)
    return lambda backend: backend.jobs.crashed(job, "it was killed")


def requeue(direct):
    job = direct.jobs.start(submit(direct).id)
    return lambda backend: backend.jobs.requeue(job)


def cancel(direct):
    job = submit(direct)
    return lambda backend: backend.jobs.cancel(job.id)


def delete_job(direct):
    job = run(direct)
    return lambda backend: backend.jobs.delete(job.id)


def delete_dataset(direct):
    dataset = add(direct)
    return lambda backend: backend.datasets.delete(dataset.id)


def state_of(backend):
    """All that lasts, without ids and times, once everything in the garbage has fallen due."""
    redis = backend.redis
    for prefix in redis.zrange("dendrocut:trash", 0, -1):
        redis.zadd("dendrocut:trash", {prefix: 0})
    backend.garbage.collect()
    datasets, jobs = backend.datasets.page(9).items, backend.jobs.page(9).items
    counters = read_counters(redis)
    counted = int(redis.hget("dendrocut:stored-bytes", "") or 0)
    assert counted == sum(record.stored_bytes for record in [*datasets, *jobs])
    return {
        "datasets": [backend.datasets.load(record).data.values.tolist() for record in datasets],
        "jobs": [(job.status, job.attempts, job.crashes) for job in jobs],
        "labels": [
            backend.results.labels(job).tolist() for job in jobs if job.result and job.result.k
        ],
        "references": [
            backend.results.reference(job).tolist() for job in jobs if job.has_reference
        ],
        "counts": (backend.jobs.count_queued(), backend.jobs.count_running()),
        "entries": backend.queue.entries.count,
        "counters": (counters.get("jobs"), counters.get("crashes")),
        "files": sorted(path.name for path in files(backend) if "msts" not in path.parts),
    }


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize(
    "prepare",
    [
        *(upload, upload_again, submit_inline_with_key, submit_stored, start, compute),
        *(crash, requeue, cancel, delete_job, delete_dataset),
    ],
)
def test_a_write_happens_once_wherever_its_connection_drops(backend, redis_url, prepare):
    """One drop is invisible. After an outage, the caller's second try completes the write."""
    proxy = Proxy(redis_url)
    settings = Settings(redis_url=proxy.url, data_dir=backend.settings.data_dir)

    def outcome(number, **how):
        backend.redis.flushall()
        shutil.rmtree(backend.settings.storage_folder, ignore_errors=True)
        write = prepare(backend)
        proxy.drop(None)
        with closing(Backend.connect(settings)) as proxied:
            proxied.redis.ping()
            proxy.drop(number, **how)
            try:
                write(proxied)
            except RedisError:
                assert how["outage"]
                backend.redis.delete(*backend.redis.keys("*:lease:*"), "none")
                with suppress(NotFoundError):
                    write(backend)
        return state_of(backend)

    with closing(proxy):
        expected = outcome(None)
        for how in ({}, {"after": True}, {"after": True, "outage": True}):
            for number in count():
                assert outcome(number, **{"outage": False} | how) == expected, (number, how)
                if not proxy.has_dropped:
                    break
            assert number > 0


def test_uploading_again_repairs_a_dataset_that_has_lost_its_file(backend):
    record = add(backend)
    shutil.rmtree(backend.settings.storage_folder / record.blob)
    assert backend.datasets.load(add(backend)).data.values.tolist() == LINE
