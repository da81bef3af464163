import pytest

from dendrocut_workers.backend import Backend
from dendrocut_workers.settings import Settings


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
