from concurrent.futures import ThreadPoolExecutor

import pytest

from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.job import Failure, Progress
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.stores import job_store
from tests.support.processes import eventually
from tests.workers.steps import files, run, submit, tidy


def test_one_of_many_workers_wins_a_job(backend):
    job = submit(backend)
    with ThreadPoolExecutor(8) as pool:
        assert sum(claim is not None for claim in pool.map(backend.jobs.start, [job.id] * 8)) == 1


def test_the_queue_carries_only_the_id_as_json(backend):
    job = submit(backend)
    [entry] = backend.queue.entries.get_jobs()
    assert entry.data == f'["cluster", null, ["{job.id}"], {{}}]'.encode()


def test_a_canceled_job_never_comes_back(backend):
    queued = backend.jobs.cancel(submit(backend).id)
    assert backend.jobs.start(queued.id) is None

    attempt = backend.jobs.start(submit(backend).id)
    canceled = backend.jobs.cancel(attempt.id)
    assert not backend.jobs.keep_running(attempt)
    run_job(backend, attempt)
    backend.jobs.report(attempt, Progress(stage="mst", fraction=0.5))
    backend.jobs.crashed(attempt, "it was killed")
    backend.jobs.requeue(attempt)
    assert backend.jobs.cancel(attempt.id) == canceled
    assert (canceled.status, canceled.result) == ("canceled", None)


def test_a_deleted_job_never_comes_back_and_its_late_files_are_removed(backend):
    attempt = backend.jobs.start(submit(backend).id)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job_store, "LEASE_SECONDS", 0.2)
        backend.jobs.delete(attempt.id)
    run_job(backend, attempt)
    assert files(backend, "results")
    eventually(lambda: tidy(backend) or not files(backend, "results"))
    with pytest.raises(NotFoundError):
        backend.jobs.get(attempt.id)


def test_cancel_leaves_an_ended_job_alone(backend):
    job = run(backend)
    assert backend.jobs.cancel(job.id) == job


def test_a_silent_worker_loses_its_job_and_its_say(connect, monkeypatch):
    backend = connect()
    monkeypatch.setattr(job_store, "LEASE_SECONDS", 0)
    stale = connect().jobs.start(submit(backend).id)
    backend.maintain()
    current = backend.jobs.start(stale.id)
    backend.maintain()
    backend.jobs.fail(stale, Failure(status=500, title="Late", detail="Late."))
    assert not backend.jobs.keep_running(stale)
    assert backend.jobs.keep_running(current)
    assert backend.jobs.get(stale.id).status == "running"


def test_an_entry_taken_by_a_worker_that_died_is_queued_again(backend):
    queue = backend.queue.entries
    job = submit(backend)
    queue.dequeue_any([queue], None, backend.redis, serializer=queue.serializer)
    backend.maintain()
    assert queue.count == 0
    backend.maintain()
    assert [entry.args[0] for entry in queue.get_jobs()] == [job.id]
    assert queue.intermediate_queue.get_job_ids() == []


def test_every_kind_of_ending_is_announced(backend):
    with backend.redis.pubsub() as channel:
        channel.subscribe(job_store.ENDED_CHANNEL)
        channel.get_message(timeout=5)
        ended = [run(backend), backend.jobs.cancel(submit(backend).id), submit(backend)]
        backend.jobs.delete(ended[-1].id)
        heard = [channel.get_message(timeout=5)["data"].decode() for _ in ended]
    assert heard == [job.id for job in ended]


def test_only_ended_jobs_expire_and_their_files_go_with_them(connect, pass_time):
    backend = connect(job_ttl_seconds=600)
    waiting, ended = submit(backend), run(backend)
    assert ended.expires_at > ended.finished_at
    pass_time(601)
    tidy(backend)
    assert not files(backend, "results")
    assert backend.jobs.page(9).items == [waiting]
