"""Real worker processes, on jobs that would run for minutes if nothing stopped them."""

import signal
from contextlib import closing

import numpy as np
import pytest

from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend
from tests.support.processes import eventually
from tests.workers.process.processes import children_of, ending, has_died, running_worker
from tests.workers.steps import add, submit

# Far less than an endless job takes.
PROMPTLY = 30


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    with (
        embedded_valkey(folder / "valkey") as valkey,
        closing(Backend.connect(Settings(redis_url=valkey.url, data_dir=folder))) as backend,
        running_worker(backend) as worker,
    ):
        yield backend, worker


def submit_endless(backend, **spec):
    dataset = add(backend, np.random.default_rng(0).random((400_000, 3)))
    return submit(backend, dataset, method={"name": "genie", "mst_algorithm": "prim"}, **spec)


def child_in_kernel(backend, worker, job, attempt=1):
    def is_in_kernel():
        record = backend.jobs.get(job.id)
        return (record.attempts, record.progress.stage) == (attempt, "mst")

    eventually(is_in_kernel)
    [child] = children_of(worker)
    return child


@pytest.mark.parametrize("stop", ["cancel", "delete"])
def test_a_running_kernel_is_stopped_and_the_worker_goes_on(stack, stop):
    backend, worker = stack
    job = submit_endless(backend)
    child = child_in_kernel(backend, worker, job)
    getattr(backend.jobs, stop)(job.id)
    eventually(lambda: has_died(child), PROMPTLY)
    assert ending(backend, submit(backend, cut={"k": 2})).result.sizes == [4, 4]


@pytest.mark.slow
def test_a_timeout_stops_a_kernel(stack):
    backend, worker = stack
    job = submit_endless(backend, timeout=8)
    child = child_in_kernel(backend, worker, job)
    job = ending(backend, job)
    assert (job.status, job.error.status) == ("failed", 408)
    eventually(lambda: has_died(child), PROMPTLY)


def test_the_death_of_an_idle_child_costs_no_job_a_try(stack):
    backend, worker = stack
    ending(backend, submit(backend))
    # Until it waits for the next job, the worker may yet replace its child.
    eventually(lambda: backend.redis.info("clients")["blocked_clients"])
    [child] = children_of(worker)
    child.kill()
    eventually(lambda: has_died(child))
    job = ending(backend, submit(backend))
    assert (job.status, job.attempts) == ("succeeded", 1)


def test_a_job_that_keeps_dying_fails_after_three_tries(stack):
    backend, worker = stack
    job = submit_endless(backend)
    for attempt in (1, 2, 3):
        child_in_kernel(backend, worker, job, attempt).kill()
    job = ending(backend, job)
    assert job.status == "failed"
    assert "signal 9" in job.error.detail


def test_the_worker_outlives_lost_connections_and_leaves_no_queue_entries(stack):
    backend, _ = stack
    backend.redis.client_kill_filter(_type="normal", skipme=True)
    assert ending(backend, submit(backend)).status == "succeeded"
    eventually(lambda: not backend.redis.keys("rq:job:*"))


@pytest.mark.slow
def test_sigterm_puts_the_running_job_back(backend):
    with running_worker(backend) as worker:
        job = submit_endless(backend)
        child = child_in_kernel(backend, worker, job)
        worker.send_signal(signal.SIGTERM)
        assert worker.wait(PROMPTLY) == 0
    job = backend.jobs.get(job.id)
    assert (job.status, job.crashes, backend.queue.entries.count) == ("queued", 0, 1)
    assert has_died(child)
    assert backend.warm_workers() == 0


@pytest.mark.slow
def test_the_child_dies_with_its_parent(backend):
    with running_worker(backend) as worker:
        child = child_in_kernel(backend, worker, submit_endless(backend))
        worker.kill()
        eventually(lambda: has_died(child), PROMPTLY)
