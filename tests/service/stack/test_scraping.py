"""Two APIs of one service, as Prometheus sees them."""

from collections import Counter
from contextlib import ExitStack

import pytest

from tests.service.calls import LINE, metric_samples, run_job
from tests.support.clients import client_for
from tests.support.processes import eventually

pytestmark = pytest.mark.slow

SUCCEEDED, WORKERS = ("dendrocut_jobs_total", "succeeded"), ("dendrocut_workers",)


@pytest.fixture
def apis(start_service, redis_url, tmp_path):
    shared = {"DENDROCUT_REDIS_URL": redis_url, "DENDROCUT_STORAGE": tmp_path}
    with ExitStack() as cleanup:
        clients = [cleanup.enter_context(client_for(start_service(**shared).url)) for _ in range(2)]
        eventually(lambda: clients[0].get("/readyz").json()["workers"] == 2)
        run_job(clients[0], data={"points": LINE}, method={"name": "genie"})
        yield clients


def scrape(*apis, **headers):
    """The jobs and the workers, summed over the targets."""
    total = Counter()
    for api in apis:
        total.update(metric_samples(api, headers))
    return total[SUCCEEDED], total[WORKERS]


def test_the_sum_over_the_apis_is_the_whole_service_once(apis):
    first, second = apis
    assert [scrape(first, second) for _ in range(5)] == [(1, 2)] * 5
    # Once the first is no longer scraped, the second takes over, and stays when the first is back.
    assert [scrape(second) for _ in range(2)] == [(0, 0), (1, 2)]
    assert [scrape(first, second) for _ in range(5)] == [(1, 2)] * 5


def test_any_api_behind_one_address_and_one_api_under_any_name_reports(apis):
    assert [scrape(api, Host="balancer") for api in apis * 2] == [(1, 2)] * 4
    assert [scrape(apis[1], Host=name) for name in ("localhost", "api")] == [(1, 2)] * 2
