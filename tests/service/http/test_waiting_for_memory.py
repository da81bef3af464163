"""Heavy reads on a service that has the memory for one large one at a time."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import pytest

from dendrocut_service.stack.private import private_service
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import PATIENCE_SECONDS, painter_of, role

pytestmark = pytest.mark.slow

SINGLE = {"method": {"name": "single"}, "cut": {"k": 2}}


@pytest.fixture(scope="module")
def tight():
    environment = {"DENDROCUT_HEAVY_MEMORY_BYTES": "500000"}
    with private_service(environment) as service, client_for(service.url) as client:
        yield service, client


def job_path(client, points):
    dataset = upload(client, npy_bytes(points))["id"]
    return f"/jobs/{run_job(client, dataset=dataset, **SINGLE)['id']}"


def test_exports_that_wait_for_memory_hold_up_no_prediction(tight):
    service, client = tight
    path = job_path(client, random_points(0, 300, 20))
    small = run_job(client, data={"points": LINE}, **SINGLE)
    port = service.address.port
    exports = [HTTPConnection("127.0.0.1", port, PATIENCE_SECONDS) for _ in range(8)]

    def predict():
        answer = client.post(f"/jobs/{small['id']}/predict", json={"points": [[39]]})
        return answer.raise_for_status().json()["nearest"]

    predict()
    with ThreadPoolExecutor(1) as pool:
        picture = pool.submit(client.get, f"{path}/dendrogram.png")
        painter = painter_of(role(service, "api"))
        painter.suspend()  # So the picture keeps its memory.
        try:
            for export in exports:
                export.request("GET", f"{path}/table.xlsx")
                assert predict() == [7]
            assert not picture.done()
        finally:
            painter.resume()
    for export in exports:
        with closing(export):
            assert export.getresponse().status == 200


def test_the_budget_refuses_new_rows_but_never_stored_ones(tight):
    _, client = tight
    points = random_points(1, 4000, 20)
    path = f"{job_path(client, points)}/predict"
    assert client.post(path, content=npy_bytes(points[9:10])).json()["nearest"] == [9]
    problem = problem_of(client.post(path, content=npy_bytes(points)), 413)
    assert "DENDROCUT_HEAVY_MEMORY_BYTES" in problem["detail"]
