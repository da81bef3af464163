"""A server that has become a replica, and one that is out of memory."""

from contextlib import closing

import pytest
from redis import Redis
from redis.exceptions import OutOfMemoryError, ReadOnlyError, ResponseError

from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend
from tests.support.processes import eventually
from tests.support.proxy import Proxy
from tests.workers.steps import add, files, run, submit, tidy


def test_after_a_failover_writes_find_the_new_primary(redis_url, tmp_path):
    with (
        embedded_valkey(tmp_path / "old") as old,
        Redis.from_url(old.url) as old_primary,
        closing(Proxy(old.url)) as proxy,
        closing(Backend.connect(Settings(redis_url=proxy.url, data_dir=tmp_path))) as backend,
    ):
        job = submit(backend)
        old_primary.replicaof("127.0.0.1", free_address().port)
        with pytest.raises(ReadOnlyError):
            backend.jobs.cancel(job.id)
        assert backend.jobs.get(job.id).status == "queued"
        proxy.target_url = redis_url
        assert run(backend, cut={"k": 2}).result.sizes == [4, 4]


@pytest.mark.parametrize(
    ("code", "kind"),
    [("READONLY", ReadOnlyError), ("OOM", OutOfMemoryError), ("NOREPLICAS", ResponseError)],
)
def test_a_refusal_in_the_words_of_redis_6_is_recognised(backend, code, kind):
    wording = f"ERR Error running script: @user_script: 1: -{code} You can't write"
    with pytest.raises(kind) as refusal:
        backend.redis.eval("return redis.error_reply(ARGV[1])", 0, wording)
    assert refusal.value.status_code == code


def test_at_maxmemory_nothing_is_added_and_everything_can_be_deleted(connect):
    backend = connect()
    ended, expiring = run(backend), add(connect(dataset_ttl_seconds=0.01), [[7]])
    running, queued = backend.jobs.start(submit(backend).id), submit(backend)
    backend.redis.config_set("maxmemory", 1)
    try:
        with pytest.raises(OutOfMemoryError):
            add(backend, [[1]])
        with pytest.raises(OutOfMemoryError):
            backend.submit(queued.request, queued.dataset)
        assert backend.jobs.keep_running(running)
        assert backend.jobs.cancel(queued.id).status == "canceled"
        for job in (ended, running, queued):
            backend.jobs.delete(job.id)
        backend.datasets.delete(ended.dataset)
        eventually(lambda: tidy(backend) or not files(backend, "datasets"))
    finally:
        backend.redis.config_set("maxmemory", 0)
    assert backend.redis.exists(f"dendrocut:dataset:{expiring.id}") == 0
    assert (backend.jobs.page(9).items, files(backend, "results")) == ([], [])
