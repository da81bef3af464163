import pytest

from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend


@pytest.fixture
def connect(redis_url, tmp_path):
    """Backends on the test's server and folder: `connect(job_ttl_seconds=1)`."""
    opened = []

    def open_backend(**settings):
        opened.append(Backend.connect(Settings(redis_url=redis_url, data_dir=tmp_path, **settings)))
        return opened[-1]

    yield open_backend
    for backend in opened:
        backend.close()


@pytest.fixture
def backend(connect):
    return connect()
