import os
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import pytest
import redis

from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.child import Child, stop
from dendrocut_service.stack.private import private_service
from dendrocut_service.stack.valkey import embedded_valkey
from tests.support.clients import client_for
from tests.support.sampling import covering_sample


def pytest_addoption(parser):
    parser.addoption("--redis-server", help="run the shared service on this binary, not on Valkey")


@pytest.fixture(scope="session")
def valkey_url(tmp_path_factory):
    with embedded_valkey(tmp_path_factory.mktemp("valkey")) as valkey:
        yield valkey.url


@pytest.fixture
def redis_url(valkey_url):
    """A real, empty server, apart from the one that `service` runs."""
    with redis.Redis.from_url(valkey_url) as connection:
        connection.flushall()
    return valkey_url


@pytest.fixture(scope="session")
def service(request, tmp_path_factory):
    """One `dendrocut serve` for the whole run, with .url, .data_dir and .log (a path)."""
    with ExitStack() as cleanup:
        environment = {}
        if binary := request.config.getoption("--redis-server"):
            port, folder = free_address().port, tmp_path_factory.mktemp("redis")
            options = ["--bind", "127.0.0.1", "--port", str(port), "--appendonly", "yes"]
            cleanup.callback(stop, [Child("Redis", [binary, *options], folder=folder)], 10)
            environment["DENDROCUT_REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
        yield cleanup.enter_context(private_service(environment))


@pytest.fixture(scope="session")
def client(service):
    with client_for(service.url) as connected:
        yield connected


@pytest.fixture
def start_service():
    """Starts stacks that end with the test: `start_service(workers=2, DENDROCUT_THREADS=1)`."""
    with ExitStack() as cleanup:

        def start(*, data_dir=None, workers=1, ready=True, **environment):
            environment = {name: str(value) for name, value in environment.items()}
            return cleanup.enter_context(
                private_service(environment, data_dir=data_dir, workers=workers, ready=ready)
            )

        yield start


@pytest.fixture(scope="session")
def benchmark_data():
    folder = os.environ.get("DENDROCUT_BENCHMARK_DATA")
    if not folder:
        pytest.skip("DENDROCUT_BENCHMARK_DATA does not name the folder of benchmark data sets")
    return Path(folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    sampled = defaultdict(list)
    for item in items:
        if "service" in item.fixturenames:
            item.add_marker("shared_service")
        if item.get_closest_marker("sampled"):
            sampled[item.function].append(item)
    for cases in sampled.values():
        options = cases[0].get_closest_marker("sampled").kwargs
        quick = covering_sample([case.callspec.params for case in cases], **options)
        for place in set(range(len(cases))) - quick:
            cases[place].add_marker("slow")
