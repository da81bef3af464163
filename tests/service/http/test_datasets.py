import pytest

from tests.service.calls import (
    LINE,
    npy_bytes,
    problem_of,
    random_points,
    run_job,
    text_bytes,
    upload,
)
from tests.support.clients import client_for


def test_a_dataset_from_upload_to_deletion(client):
    body = {"points": random_points(201).tolist(), "columns": ["x", "y", "z"]}
    first, again = (client.post("/datasets", json=body) for _ in range(2))
    assert (first.status_code, again.status_code) == (201, 200)
    dataset, url = again.json(), again.headers["location"]
    assert dataset["id"] == first.json()["id"]
    assert dataset["expires_at"] > first.json()["expires_at"]
    assert [dataset[field] for field in ("kind", "n", "d")] == ["points", 60, 3]
    assert dataset["columns"] == ["x", "y", "z"]
    assert client.get(url).json() == dataset
    assert client.get("/datasets", params={"limit": 1}).json()["items"] == [dataset]

    job = run_job(client, dataset=dataset["id"])
    assert client.delete(url).status_code == 204
    problem_of(client.get(url), 404)
    problem_of(client.delete(url), 404)
    problem_of(client.post("/jobs", json={"dataset": dataset["id"]}), 404)
    assert client.get(f"/jobs/{job['id']}/labels?k=2").json()["k"] == 2


@pytest.mark.parametrize(
    "content_type", ["application/x-www-form-urlencoded", "text/csv", "application/json"]
)
def test_the_content_type_does_not_matter(client, content_type):
    points = random_points(202)
    expected = client.post("/datasets", json={"points": points.tolist()}).json()["id"]
    for body in (text_bytes(points), npy_bytes(points)):
        response = client.post("/datasets", content=body, headers={"Content-Type": content_type})
        assert response.json()["id"] == expected


def test_a_large_file_as_body_and_as_form_field(client):
    body = npy_bytes(random_points(203, n=100_000))
    assert client.post("/datasets", files={"file": body}).json()["id"] == upload(client, body)["id"]
    assert "`file`" in problem_of(client.post("/datasets", files={"csv": b"1"}), 422)["detail"]


def test_a_fault_in_a_file_names_its_place(client):
    problem = problem_of(client.post("/datasets?missing=error", content=b"x,y\n1,2\n3,four\n"), 422)
    assert (problem["line"], problem["row"], problem["column"]) == (3, 1, 1)
    assert "'four'" in problem["detail"]


def test_query_options_override_the_guesses(client):
    dataset = upload(client, b"1|2\n3|4\n", header=True, delimiter="|", kind="points")
    assert (dataset["n"], dataset["columns"]) == (1, ["1", "2"])


@pytest.mark.slow
def test_limits_are_refused_with_their_setting(start_service):
    service = start_service(
        ready=False,
        DENDROCUT_MAX_UPLOAD_BYTES=1000,
        DENDROCUT_MAX_JSON_BYTES=200,
        DENDROCUT_MAX_ROWS=5,
    )
    service.wait_for("/healthz")
    with client_for(service.url) as client:
        for setting, response in [
            ("UPLOAD_BYTES", client.post("/datasets", content=b"1" * 1001)),
            ("UPLOAD_BYTES", client.post("/datasets", content=iter([b"1" * 600] * 2))),
            ("JSON_BYTES", client.post("/datasets", json={"points": [[1] * 200]})),
            ("JSON_BYTES", client.post("/jobs", json={"data": {"points": [[1] * 200]}})),
            ("ROWS", client.post("/datasets", json={"points": LINE})),
            ("ROWS", client.post("/jobs", json={"data": {"points": LINE}})),
        ]:
            assert f"DENDROCUT_MAX_{setting}" in problem_of(response, 413)["detail"]
