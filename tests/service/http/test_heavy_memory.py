"""Heavy reads share a budget of memory, and slow clients hold none of it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from benchmarks.support.memory import peak_memory
from dendrocut_service.http.answers.spooling import MOST_HELD_BYTES
from dendrocut_service.http.scheduler import THREADS
from dendrocut_service.stack.private import private_service
from tests.service.calls import npy_bytes, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import role

pytestmark = pytest.mark.slow

BUDGET = 100_000_000
POINTS = random_points(0, 50_000, 40)
"""Their table alone is reckoned above the budget, and six at once would take several times it."""


@pytest.fixture(scope="module")
def budgeted():
    environment = {"DENDROCUT_HEAVY_MEMORY_BYTES": str(BUDGET), "DENDROCUT_THREADS": "2"}
    with private_service(environment) as service, client_for(service.url) as client:
        yield service, client


def test_tables_are_made_in_turn_and_wait_on_disk_for_their_clients(budgeted):
    service, client = budgeted
    dataset = upload(client, npy_bytes(POINTS))["id"]
    job = run_job(client, dataset=dataset, method={"name": "kmeans"}, cut={"k": 2})
    path, api = f"/jobs/{job['id']}/table", role(service, "api")
    table = client.get(path).raise_for_status().content
    assert len(table) > MOST_HELD_BYTES
    assert np.array_equal(np.array(table.splitlines()[-1].split(b","), float)[:-1], POINTS[-1])

    with ExitStack() as unread, ThreadPoolExecutor(THREADS) as pool:

        def begin(_):
            return unread.enter_context(client.stream("GET", path))

        idle = api.memory_info().rss
        answers, peak = peak_memory(lambda: list(pool.map(begin, range(THREADS))), lambda: [api])
        assert peak - idle < 2 * BUDGET
        for answer in answers:
            assert answer.headers["content-disposition"].startswith("attachment")
            assert answer.read() == table
    assert client.head(path).headers["content-length"] == str(len(table))


def test_the_big_parts_of_a_large_job_come_when_they_are_asked_for(budgeted):
    _, client = budgeted
    dataset = upload(client, npy_bytes(random_points(1, 250_000, 1)))["id"]
    asked = {"include": "labels,dendrogram"}
    job = run_job(client, asked, dataset=dataset, cut={"k": 2})
    assert len(job["result"]["labels"]) == len(job["result"]["dendrogram"]["order"]) == 250_000
    assert client.get(f"/jobs/{job['id']}", params=asked).json() == job
