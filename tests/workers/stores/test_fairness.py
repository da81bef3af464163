"""Keys that share a service: their turns, their queue limits and their quotas."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut_workers.model.errors import QueueFullError, QuotaError
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.stores.backend import Backend
from tests.workers.steps import add, files, run, submit


def keys_of(backend, owners="abc"):
    return [Backend(backend.settings, backend.redis, owner) for owner in owners]


def noise(rows, seed=0):
    return np.random.default_rng(seed).random((rows, 2))


def test_keys_take_turns_and_each_job_knows_its_place(backend):
    a, b, c = keys_of(backend)
    jobs = [submit(key) for key in (a, a, a, a, b, b, c)]
    order = []
    while backend.queue.has_waiting_jobs():
        places = {job.id: backend.queue.position(backend.jobs.get(job.id)) for job in jobs}
        order.append(backend.jobs.start_next())
        assert places[order[-1].id] == 1
        assert sorted(filter(None, places.values())) == list(range(1, 9 - len(order)))
    assert [job.id for job in order] == [jobs[i].id for i in (0, 4, 6, 1, 5, 2, 3)]


def test_sending_one_job_at_a_time_does_not_win_every_turn(backend):
    flooding, steady = keys_of(backend, "ab")
    for _ in range(3):
        submit(flooding)
    owners = []
    for _ in range(6):
        if len(backend.queue.backlogs()) < 2:
            submit(steady)
        owners.append(backend.jobs.start_next().owner)
    assert "".join(owners) == "ababab"


def test_a_job_that_is_handed_back_keeps_the_head_of_its_line(backend):
    first, _ = submit(backend), submit(backend)
    backend.jobs.requeue(backend.jobs.start_next())
    assert backend.jobs.start_next().id == first.id


def test_a_job_whose_record_was_evicted_does_not_block_its_line(backend):
    [key] = keys_of(backend, "a")
    lost, kept = submit(key), submit(key)
    backend.redis.delete(f"dendrocut:job:{lost.id}")
    assert backend.jobs.start_next().id == kept.id


def test_each_key_has_its_own_limit_and_a_race_does_not_pass_it(connect):
    flooding, other = keys_of(connect(max_queued_jobs=3), "ab")

    def send(seed):
        with suppress(QueueFullError):
            return flooding.submit(JobSpec(), Dataset(Points.of(noise(5, seed))))

    with ThreadPoolExecutor(8) as pool:
        assert sum(job is not None for job in pool.map(send, range(16))) == 3
    flooding.garbage.collect()
    assert len(flooding.datasets.page(99).items) == len(files(flooding)) == 3
    assert submit(other).status == "queued"


def test_a_refused_job_leaves_no_inline_data(backend):
    with pytest.raises(InputError, match="only 5 rows"):
        backend.submit(JobSpec.model_validate({"cut": {"k": 9}}), Dataset(Points.of(noise(5))))
    assert (backend.datasets.page(9).items, files(backend)) == ([], [])


def test_uploads_stop_at_the_quota_even_in_a_race_and_deleting_makes_room(connect):
    key, other = keys_of(connect(max_stored_bytes=500_000), "ab")

    def send(seed):
        with suppress(QuotaError):
            return add(key, noise(10_000, seed))

    with ThreadPoolExecutor(8) as pool:
        kept = list(filter(None, pool.map(send, range(8))))
    key.garbage.collect()
    assert len(kept) == len(files(key)) == 3
    assert add(key, key.datasets.load(kept[0]).data.values).id == kept[0].id
    assert add(other, noise(10_000))
    key.datasets.delete(kept[0].id)
    assert send(99)


def test_a_sweep_is_counted_before_it_is_queued_and_then_as_it_is_stored(connect):
    backend = connect(max_stored_bytes=2_000_000)
    dataset = add(backend, noise(1000))
    with pytest.raises(QuotaError, match="DENDROCUT_MAX_STORED_BYTES"):
        submit(backend, dataset, sweep={"gini_threshold": np.linspace(0.1, 1, 200).tolist()})
    waiting = submit(backend, dataset, sweep={"gini_threshold": [0.1, 0.3]})
    assert backend.jobs.cancel(waiting.id).stored_bytes == 0
    job = run(backend, dataset, sweep={"gini_threshold": [0.1, 0.3]})
    on_disk = sum(path.stat().st_size for path in files(backend, "results"))
    assert on_disk <= job.stored_bytes <= waiting.stored_bytes
