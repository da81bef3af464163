"""Two real workers on one job. Pausing the job's own process leaves the pass to its helper."""

from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend
from tests.support.processes import eventually
from tests.workers.process.processes import children_of, ending, has_died, running_worker
from tests.workers.steps import add, files, submit

pytestmark = pytest.mark.slow

POINTS = np.random.default_rng(0).normal(size=(60_000, 48))
GENIE = {"name": "genie"}
# A pass is shared if it has ten shards' time to go. Usual shards are too long for a fast machine.
SHORT_SHARDS = """
from dendrocut_workers.pipeline import shards
shards.FOLDER_PACE = shards.Pace(shard_seconds=0.03, bytes_per_second=1e9)
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    with (
        embedded_valkey(folder / "valkey") as valkey,
        closing(Backend.connect(Settings(redis_url=valkey.url, data_dir=folder))) as backend,
        running_worker(backend, SHORT_SHARDS) as one,
        running_worker(backend, SHORT_SHARDS) as other,
    ):
        yield backend, (one, other)


@pytest.fixture(scope="module")
def tree():
    return minimum_spanning_tree(make_space(Points.of(POINTS), None, None))


@contextmanager
def left_to_the_helper(backend, workers, tree):
    """Gives the pass's pool and the helper's process. Afterwards the job must end as if alone."""
    method = GENIE | {"mst_algorithm": "tiles"}
    submitted = submit(backend, add(backend, POINTS), method=method)
    eventually(lambda: backend.jobs.get(submitted.id).attempts)
    pool = backend.task_pool(backend.jobs.get(submitted.id), 1)
    eventually(pool.done)  # Help has been called by then.
    children = [child for worker in workers for child in children_of(worker)]
    own = max(children, key=psutil.Process.num_threads)  # It also reports, and calls for help.
    own.suspend()
    try:
        wait_for_more_shards(pool)
        [helper] = [child for worker in workers for child in children_of(worker) if child != own]
        yield pool, helper
    finally:
        own.resume()
    job = ending(backend, submitted)
    assert (job.status, job.attempts) == ("succeeded", 1)
    found = backend.results.mst(job)
    assert found.ends.tobytes() == tree.ends.tobytes()
    assert found.weights.tobytes() == tree.weights.tobytes()
    assert not backend.redis.keys("dendrocut:tasks:*")
    assert not files(backend, "shards")


def wait_for_more_shards(pool):
    done = len(pool.done())
    eventually(lambda: len(pool.done()) > done + 1)


def test_a_helper_that_is_killed_in_a_shard_costs_only_that_shard(stack, tree):
    with left_to_the_helper(*stack, tree) as (pool, helper):
        helper.kill()
        eventually(lambda: has_died(helper))
        assert pool.has_tasks_left()


def test_a_helper_leaves_for_another_keys_job_even_if_stuck_and_comes_back(stack, tree):
    backend, _ = stack
    other_key = Backend(backend.settings, backend.redis, owner="other")
    with left_to_the_helper(*stack, tree) as (pool, helper):
        helper.suspend()
        assert ending(other_key, submit(other_key, method=GENIE)).status == "succeeded"
        assert has_died(helper)
        wait_for_more_shards(pool)

        assert ending(other_key, submit(other_key, method=GENIE)).status == "succeeded"
        assert pool.has_tasks_left()
        wait_for_more_shards(pool)
