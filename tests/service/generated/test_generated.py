"""Clients made by standard generators, against a live service.

Each language's caller reads a list of calls, makes them through the generated operations and
models, and prints each answer on a line: a model as JSON again, and a file in base64.
"""

import base64
import json
from functools import cache

import pytest

from tests.service.calls import WAIT, run_job, upload
from tests.service.generated import builds

SPEC = json.loads((builds.ROOT / "openapi/openapi.json").read_text(encoding="utf-8"))
OPERATIONS = {
    operation["operationId"]: (verb, path, operation)
    for path, operations in SPEC["paths"].items()
    for verb, operation in operations.items()
}
TABLE = "name,x,y,kind\na,0,0.1,p\nb,0,1.123456789012,p\nc,7,7,q\né,7,9,q\ne,20,3,r\n"
POINTS = {"points": [[0.1, 0], [5, 6.000000000001]]}
# Other tests change these answers, and a new job has a new id.
CHANGING = ("list_jobs", "list_datasets", "get_metrics", "check_readiness", "create_job")
WITH_CALLERS = ["python", "go", "java"]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return cache(lambda language: getattr(builds, language)(tmp_path_factory.mktemp(language)))


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(TABLE, encoding="utf-8")
    return path


def call(name, id=None, body=None, file=None):
    tag = OPERATIONS[name][2]["tags"][0].title()
    operation = name.title().replace("_", "")
    return {"name": name, "tag": tag, "operation": operation, "id": id, "body": body, "file": file}


def answers(build, service, calls, folder):
    stdin = json.dumps(calls, default=str).encode()
    lines = builds.run([*build.caller, service.url], stdin=stdin, TMPDIR=str(folder)).splitlines()
    return zip(calls, map(json.loads, lines), strict=True)


def plain_answer(client, name, id, body, file, **_):
    verb, path, _ = OPERATIONS[name]
    path = path.format(job_id=id, dataset_id=id)
    response = client.request(verb, path, json=body, content=file and file.read_bytes())
    if response.headers["content-type"] in ("application/json", "application/problem+json"):
        return response.json()
    return base64.b64encode(response.content).decode()


def assert_holds(found, expected, place):
    """A model may add defaults, leave nulls out and spell times its own way."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            if value is not None and not key.endswith("_at"):
                assert_holds(found.get(key), value, f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair, place)
    else:
        assert (found, isinstance(found, bool)) == (expected, isinstance(expected, bool)), place


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize("language", [*WITH_CALLERS, "typescript"])
def test_the_example_uploads_runs_cuts_and_downloads(language, build, service, table):
    shown = builds.run([*build(language).example, service.url, table]).decode()
    labels = [line.rsplit(",", 1)[1] for line in shown.splitlines()]
    assert labels == ["label", "0", "0", "1", "1", "2"]
    assert "é" in shown


@pytest.mark.slow
def test_typescript_has_every_operation(build):
    types = build("typescript").example[-1].with_name("schema.d.ts").read_text(encoding="utf-8")
    assert [name for name in OPERATIONS if f'operations["{name}"]' not in types] == []


@pytest.mark.slow
@pytest.mark.parametrize("language", WITH_CALLERS)
def test_every_operation_gives_the_whole_answer(language, build, service, client, table, tmp_path):
    dataset = upload(client, TABLE)["id"]
    sweep = {"gini_threshold": [0.123456789012, 1], "min_samples": [1], "detect_noise": [False]}
    request = {"dataset": dataset, "cut": {"k": 2}, "seed": 2**62 + 1, "sweep": sweep}
    job = run_job(client, **request)["id"]
    spare = client.post("/jobs", json={"data": {"strings": [language, ""]}}, headers=WAIT).json()
    ids = {"jobs": job, "datasets": dataset}
    calls = [
        call(name, ids[path.split("/")[1]] if "{" in path else None)
        for name, (verb, path, _) in OPERATIONS.items()
        if verb == "get"
    ]
    calls += [
        call("get_map", run_job(client, dataset=dataset, method={"name": "gtm"})["id"]),
        call("create_dataset", file=table),
        call("create_dataset_json", body=POINTS),
        call("create_job", body=request),
        call("cancel_job", job),
        call("predict_labels", job, file=table),
        call("predict_labels_csv", job, file=table),
        call("predict_labels_json", job, POINTS),
        call("update_job", run_job(client, **request)["id"], {"titles": {"1": "Far"}}),
        call("compare", body={"a": [0, 0, 1], "b": ["x", "y", "y"]}),
        call("measure_inequality", body={"values": [1, 2.000000000001]}),
        call("get_labels_csv", "absent"),
        call("delete_job", spare["id"]),
        call("delete_dataset", spare["dataset"]),
    ]
    assert {each["name"] for each in calls} == set(OPERATIONS)

    for each, found in answers(build(language), service, calls, tmp_path):
        name = each["name"]
        if name.startswith("delete"):
            assert plain_answer(client, **each)["status"] == 404
        elif name in CHANGING:
            assert found, name
            assert isinstance(found, str) or "detail" not in found, found
        else:
            assert_holds(found, plain_answer(client, **each), name)


@pytest.mark.slow
@pytest.mark.parametrize("language", WITH_CALLERS)
def test_a_job_that_sets_nothing_is_that_of_plain_http(language, build, service, client, tmp_path):
    body = {"dataset": upload(client, TABLE)["id"]}
    ((_, found),) = answers(build(language), service, [call("create_job", body=body)], tmp_path)
    plain = client.post("/jobs", json=body).json()["request"]
    assert client.get(f"/jobs/{found['id']}").json()["request"] == plain
    assert (plain["method"]["name"], plain["scale"], plain["search"]) == ("auto",) * 3


@pytest.mark.slow
@pytest.mark.parametrize("language", WITH_CALLERS)
def test_every_method_is_decoded_and_sent_again(language, build, service, client, tmp_path):
    """The dataset is absent, so that nothing has to run."""
    schemas = SPEC["components"]["schemas"]
    methods = schemas["JobSpec"]["properties"]["method"]["discriminator"]["mapping"]
    calls = []
    for name, reference in methods.items():
        method = dict.fromkeys(schemas[reference.split("/")[-1]]["required"], 1) | {"name": name}
        calls.append(call("create_job", body={"dataset": "absent", "method": method}))
    for each, found in answers(build(language), service, calls, tmp_path):
        assert found["detail"] == plain_answer(client, **each)["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("language", WITH_CALLERS)
def test_a_patch_leaves_what_it_does_not_name(language, build, service, client, tmp_path):
    own = {"name": "Mine", "tags": ["a"], "keep": True}
    job = run_job(client, dataset=upload(client, TABLE)["id"], cut={"k": 2}, **own)["id"]
    patches = {"titles": {"0": "Near"}}, {"titles": {"1": "Far"}}, {"name": "Mine"}
    calls = [call("update_job", job, patch) for patch in patches]
    list(answers(build(language), service, calls, tmp_path))
    found = client.get(f"/jobs/{job}").json()
    client.delete(f"/jobs/{job}")
    assert_holds(found, own | {"titles": {"0": "Near", "1": "Far"}}, "job")


@pytest.mark.slow
@pytest.mark.parametrize("language", WITH_CALLERS)
def test_edits_are_sent_and_read_back(language, build, service, client, tmp_path):
    earlier = run_job(client, dataset=upload(client, TABLE)["id"], cut={"k": 2}, seed=3)
    edits = [{"split": 0, "k": 2}, {"move": [0, "e"], "to": 2}, {"merge": [0, 2]}]
    calls = [call("create_job", body={"follows": earlier["id"], "edits": edits})]
    ((_, found),) = answers(build(language), service, calls, tmp_path)
    assert_holds(found["request"], {"edits": edits, "seed": 3}, "request")
