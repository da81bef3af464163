import json

import pytest
from starlette.datastructures import Headers

from dendrocut_service.http.errors import ForbiddenError
from dendrocut_service.http.middleware.access import NO_OWNER, identify
from dendrocut_service.stack.private import private_service
from dendrocut_workers.model.settings import Settings
from tests.service.calls import LINE, problem_of, run_job
from tests.support.clients import client_for

KEYS = ("first-secret", "second-secret")
REQUEST = {"data": {"points": LINE}, "cut": {"k": 2}}


@pytest.fixture(scope="module")
def keyed():
    with private_service({"DENDROCUT_API_KEYS": ", ".join(KEYS)}) as service:
        yield service


def client_with(service, key):
    client = client_for(service.url)
    client.headers["Authorization"] = f"Bearer {key}"
    return client


def test_all_but_health_and_docs_need_a_key(keyed):
    with client_for(keyed.url) as anyone, client_with(keyed, "first-secre") as guesser:
        for path, operations in anyone.get("/openapi.json").json()["paths"].items():
            for method in operations:
                for client in (anyone, guesser):
                    response = client.request(method, path.format(job_id="x", dataset_id="x"))
                    assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401)
        assert anyone.get("/jobs").headers["WWW-Authenticate"] == "Bearer"
        assert anyone.get("/docs").status_code == 200


def test_each_key_sees_only_its_own(keyed):
    with client_with(keyed, KEYS[0]) as first, client_with(keyed, KEYS[1]) as second:
        job = run_job(first, **REQUEST)
        path, dataset = f"/jobs/{job['id']}", f"/datasets/{job['dataset']}"
        assert second.get("/jobs").json()["items"] == second.get("/datasets").json()["items"] == []
        for response in (
            *(second.get(each) for each in (path, f"{path}/labels", f"{path}/mst", dataset)),
            *(second.delete(each) for each in (path, dataset)),
            second.post(f"{path}/cancel"),
            second.post("/compare", json={"a": job["id"], "b": job["id"]}),
            second.post("/jobs", json={"dataset": job["dataset"]}),
        ):
            problem_of(response, 404)
        twin = run_job(second, **REQUEST)
        assert (twin["result"]["mst"]["cache"], twin["dataset"] == job["dataset"]) == (
            "miss",
            False,
        )
        assert run_job(first, dataset=job["dataset"])["result"]["mst"]["cache"] == "hit"
        ids = {
            c.post("/jobs", json=REQUEST, headers={"Idempotency-Key": "k"}).json()["id"]
            for c in (first, second)
        }
        assert len(ids) == 2
    stored = [keyed.log, *(path for path in keyed.data_dir.rglob("*") if path.is_file())]
    assert not any(b"-secret" in path.read_bytes() for path in stored)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Host": "rebound.example:80", "Origin": "http://rebound.example:80"}, 403),
        ({"Host": "localhost:81", "Origin": "http://localhost:81"}, 202),
        ({"Host": "api:8000"}, 202),
        ({"Host": "localhost:443", "Origin": "https://localhost"}, 202),
        ({"X-Forwarded-Host": "localhost:8443", "Origin": "https://localhost:8443"}, 202),
        ({"X-Forwarded-Host": "localhost:8443", "Origin": "https://localhost:9443"}, 403),
        ({"X-Forwarded-Host": "rebound.example", "Origin": "https://rebound.example"}, 403),
    ],
)
def test_a_foreign_page_cannot_use_a_keyless_service(client, headers, status):
    assert client.post("/jobs", content=json.dumps(REQUEST), headers=headers).status_code == status
    assert client.delete("/jobs/x", headers=headers).status_code == (403 if status == 403 else 404)


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "ours.example", "ours.example:8000"])
def test_an_allowed_name_may_have_a_tls_proxy_on_any_port(host):
    def owner_for(origin):
        settings = Settings(api_keys=(), allowed_hosts=("Ours.example",))
        return identify(Headers({"host": host, "origin": origin}), settings)

    assert owner_for("https://ours.example") == owner_for("https://ours.example:8443") == NO_OWNER
    for foreign in ("http://ours.example:81", "https://ours.example.other.example", "null", ""):
        with pytest.raises(ForbiddenError):
            owner_for(foreign)
