"""Shared passes, with the helpers in this process, and with every pass counted as long."""

import errno
import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from redis import ConnectionError as RedisDown

from dendrocut_workers.pipeline import shards
from dendrocut_workers.pipeline.attempt import help_with_job
from dendrocut_workers.stores.sharing import shard_store
from dendrocut_workers.stores.sharing.shard_store import ShardStore
from dendrocut_workers.stores.sharing.task_pool import TaskPool
from dendrocut_workers.stores.storage.layout import names_under
from tests.workers.steps import add, damage, files, run, submit


def blobs(n, d):
    random = np.random.default_rng(d)
    return random.uniform(0, 10, (7, d))[random.integers(7, size=n)] + random.normal(size=(n, d))


def ties(n, d):
    return np.random.default_rng(d).integers(3, size=(n, d)).astype(float)


WIDE = blobs(6000, 40)


@pytest.fixture
def backend(connect):
    return connect(mst_cache_bytes=0, threads=1)


@pytest.fixture
def share(backend, monkeypatch):
    """`share(helper)` has `helper(job, pool)` called whenever help is. Gives the pools."""

    def start(helper):
        pools = []

        def call_for_help(job_id, pool, workers):
            pools.append(pool)
            helper(backend.jobs.get(job_id), pool)

        for worker in ("own", "idle"):
            backend.workers.grant(worker)
        monkeypatch.setattr(shards, "FOLDER_PACE", shards.Pace(1e-9, 1e18, trial_seconds=0))
        monkeypatch.setattr(backend.queue, "call_for_help", call_for_help)
        return pools

    return start


@pytest.fixture
def helper(backend):
    return lambda job, pool: help_with_job(backend, job, pool)


def outcome(backend, points, **spec):
    job = run(backend, add(backend, points), **{"method": {"name": "genie"}} | spec)
    assert job.status == "succeeded"
    return backend.results.hierarchy(job).linkage().tobytes()


@pytest.mark.sampled(most=2)
@pytest.mark.parametrize(
    ("points", "spec"),
    [
        (WIDE, {}),
        (WIDE, {"method": {"name": "genie", "min_samples": 5}, "metric": "manhattan"}),
        (WIDE, {"method": {"name": "ward"}}),
        (WIDE, {"search": "approximate"}),
        (ties(6000, 40), {}),
        (ties(20_000, 12), {"method": {"name": "genie", "mst_algorithm": "tiles"}}),
    ],
)
def test_two_helpers_beside_the_worker_give_the_same_bytes(backend, share, helper, points, spec):
    alone = outcome(backend, points, **spec)
    with ThreadPoolExecutor(2) as threads:
        pools = share(lambda *call: [threads.submit(helper, *call) for _ in range(2)])
        assert outcome(backend, points, **spec) == alone
    assert pools


def test_helpers_may_run_every_shard_of_every_round(backend, share, helper, caplog):
    alone = outcome(backend, WIDE)
    pools = share(helper)
    with caplog.at_level("INFO", shards.__name__):
        assert outcome(backend, WIDE) == alone
    assert len(caplog.records) == len(pools) > 1
    assert all(absorbed == count for absorbed, count in (each.args for each in caplog.records))


@pytest.mark.slow
def test_a_helper_spares_the_visits_that_other_shards_rule_out(backend, share, helper, monkeypatch):
    dataset = add(backend, np.random.default_rng(0).normal(size=(12_000, 40)))

    def pairs():
        return run(backend, dataset, method={"name": "genie"}).result.mst.distance_evaluations

    def one_helper_for_each_shard(job, pool):
        while helper(job, pool):
            pass

    alone, is_waiting = pairs(), itertools.cycle([False, True])
    monkeypatch.setattr(backend.queue, "has_waiting_jobs", lambda: next(is_waiting))
    share(one_helper_for_each_shard)
    assert pairs() == pytest.approx(alone, rel=0.03)


def test_a_helper_takes_no_shard_while_a_job_waits(backend, share, helper):
    def with_a_job_waiting(job, pool):
        waiting = submit(backend)
        assert helper(job, pool)
        assert not backend.task_pool(job, pool).done()
        backend.jobs.cancel(waiting.id)

    pools = share(with_a_job_waiting)
    outcome(backend, WIDE)
    assert pools


def test_lost_and_damaged_shards_are_run_again(backend, share, helper):
    def careless(job, pool):
        backend.task_pool(job, pool).take()
        helper(job, pool)
        damage(backend.settings.storage_folder / backend.shard_store(job, pool).prefix / "3")

    alone = outcome(backend, WIDE)
    pools = share(careless)
    assert outcome(backend, WIDE) == alone
    assert pools


@pytest.mark.parametrize(
    ("store", "method", "error"),
    [
        (ShardStore, "save", OSError(errno.ENOSPC, "full")),
        (ShardStore, "save_shard", OSError(errno.ENOSPC, "full")),
        (TaskPool, "take", RedisDown()),
    ],
)
def test_a_failing_store_leaves_the_worker_alone(
    backend, share, helper, monkeypatch, caplog, store, method, error
):
    def fail(*given):
        raise error

    alone = outcome(backend, WIDE)
    share(helper)
    monkeypatch.setattr(store, method, fail)
    assert outcome(backend, WIDE) == alone
    assert "goes on without helpers" in caplog.text


def test_another_build_does_not_help(backend, share, helper, monkeypatch, caplog):
    builds = (Path(str(number)) for number in itertools.count())
    monkeypatch.setattr(shard_store, "package_cache_folder", builds.__next__)
    share(helper)
    outcome(backend, WIDE)
    assert "another release or instruction set" in caplog.text


def test_the_blobs_are_in_the_garbage_under_names_that_it_knows(backend, share, helper):
    def help_and_look(job, pool):
        helper(job, pool)
        prefix = backend.shard_store(job, pool).prefix
        assert backend.redis.zscore("dendrocut:trash", prefix)
        count = int(backend.redis.hget("dendrocut:trash:variants", prefix) or 1)
        assert {path.name for path in files(backend, prefix)} == {*names_under(prefix, count, None)}

    pools = share(help_and_look)
    outcome(backend, WIDE)
    assert pools
    assert not files(backend, "shards")
    assert not backend.redis.keys("dendrocut:tasks:*")


def test_nothing_is_shared_without_an_idle_worker(backend, share, helper):
    share(helper)
    backend.workers.release("idle")
    outcome(backend, WIDE)
    assert not (backend.settings.storage_folder / "shards").exists()


def test_a_short_pass_is_not_shared(backend, monkeypatch):
    outcome(backend, WIDE)  # Loads the kernels.
    # By the wall's clock, any pass is long on a machine that stalls.
    monkeypatch.setattr(
        "dendrocut.runtime.shards.time", SimpleNamespace(perf_counter=time.thread_time)
    )
    for worker in ("own", "idle"):
        backend.workers.grant(worker)
    outcome(backend, WIDE)
    assert not (backend.settings.storage_folder / "shards").exists()
