"""Nothing is sent here: these are the records alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from dendrocut_workers.model import webhook
from dendrocut_workers.model.webhook import Miss
from dendrocut_workers.stores import deliveries, job_store
from tests.support.processes import eventually
from tests.support.receiver import WEBHOOKS_ON
from tests.workers.steps import submit

RECEIVER = "127.0.0.1:9"
URL = f"http://{RECEIVER}/"


@pytest.fixture
def backend(connect):
    return connect(**WEBHOOKS_ON)


def owed(backend):
    return backend.jobs.cancel(submit(backend, webhook=URL).id)


def test_a_delivery_is_owed_at_the_last_death_of_a_worker_and_not_before(backend):
    job = submit(backend, webhook=URL)
    for _ in range(job_store.MAX_CRASHES):
        assert (backend.jobs.get(job.id).delivery, backend.jobs.deliveries.due(9)) == (None, {})
        backend.jobs.crashed(backend.jobs.start(job.id), "it was killed")
    assert backend.jobs.deliveries.due(9) == {RECEIVER: [job.id]}
    assert backend.jobs.deliveries.begin(RECEIVER, job.id).error.title == "Worker died"


def test_one_of_many_processes_wins_an_attempt(backend):
    job, store = owed(backend), backend.jobs.deliveries
    with ThreadPoolExecutor(8) as pool:
        assert sum(map(bool, pool.map(store.begin, [RECEIVER] * 8, [job.id] * 8))) == 1
    assert store.due(9) == {}


def test_a_silent_process_loses_its_attempt_and_its_say(backend, monkeypatch):
    monkeypatch.setattr(deliveries, "CLAIM_SECONDS", 0)
    job, store = owed(backend), backend.jobs.deliveries
    stale, current = store.begin(RECEIVER, job.id), store.begin(RECEIVER, job.id)
    store.end(current, None)
    store.end(stale, Miss("Late."))
    delivery = backend.jobs.get(job.id).delivery
    assert (delivery.status, delivery.attempts, delivery.error) == ("delivered", 2, None)
    assert store.begin(RECEIVER, job.id) is None


def test_a_job_outlasts_its_ttl_until_its_delivery_is_given_up(connect, monkeypatch):
    monkeypatch.setattr(webhook, "PAUSES", (0,))
    backend = connect(**WEBHOOKS_ON, job_ttl_seconds=0.01)
    job, store = owed(backend), backend.jobs.deliveries
    eventually(lambda: backend.maintain() or backend.jobs.get(job.id).expires_at > job.expires_at)
    for _ in range(2):
        store.end(store.begin(RECEIVER, job.id), Miss("No."))
    eventually(lambda: backend.maintain() or not backend.redis.keys("dendrocut:job*"))
    assert (store.due(9), backend.redis.keys("dendrocut:webhooks*")) == ({}, [])


def test_a_deleted_job_owes_nothing_and_does_not_come_back(backend):
    job, store = owed(backend), backend.jobs.deliveries
    attempt = store.begin(RECEIVER, job.id)
    backend.jobs.delete(job.id)
    backend.jobs.delete(submit(backend, webhook=URL).id)
    store.end(attempt, Miss("No."))
    assert store.due(9) == {}
    assert backend.redis.keys("dendrocut:webhooks*") == backend.redis.keys("dendrocut:job*") == []
