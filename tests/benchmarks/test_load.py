import pytest

from benchmarks.service.load import case, expected_labels
from tests.service.calls import run_job

pytestmark = pytest.mark.slow


def test_the_service_agrees_with_the_references_of_the_load_test(client):
    """Thirty cases hold each method at each width twice."""
    for request in map(case, range(30)):
        assert run_job(client, **request)["result"]["labels"] == expected_labels(request)
