import json
import re
from pathlib import Path

import jsonschema

from tests.service.calls import LINE, WAIT, problem_of, run_job

SPEC = json.loads((Path(__file__).parents[3] / "openapi/openapi.json").read_text(encoding="utf-8"))


def assert_documented(response, path):
    answers = SPEC["paths"][path][response.request.method.lower()]["responses"]
    schema = answers[str(response.status_code)]["content"][response.headers["content-type"]]
    jsonschema.validate(response.json(), {**schema["schema"], "components": SPEC["components"]})


def following_job(client):
    """Only such a job, on rows with names, has `/moves`."""
    data = {"points": LINE, "names": list("abcdefgh")}
    return run_job(
        client, follows=run_job(client, data=data, cut={"k": 3})["id"], data=data, cut={"k": 2}
    )


def test_the_committed_spec_is_the_one_served(client):
    assert client.get("/openapi.json").json() == SPEC, "run: python openapi/generate.py"


def test_every_reference_resolves():
    references = set(re.findall(r"#/components/schemas/([\w-]+)", json.dumps(SPEC)))
    assert references == set(SPEC["components"]["schemas"])


def test_the_schemas_avoid_what_breaks_the_python_client_generator():
    for schema in SPEC["components"]["schemas"].values():
        fields = schema.get("properties", {})
        assert not any({"oneOf", "default"} <= field.keys() for field in fields.values())
        if "d" in fields:
            assert list(fields)[-1] == "d"
            assert "d" not in schema["required"]
            assert schema["additionalProperties"] is False


def test_every_number_is_64_bits_wide():
    def objects(node):
        if isinstance(node, dict):
            yield node
            node = [value for key, value in node.items() if key != "examples"]
        for member in node if isinstance(node, list) else ():
            yield from objects(member)

    numbers = [one for one in objects(SPEC) if one.get("type") in ("number", "integer")]
    formats = {(one["type"], one.get("format")) for one in numbers}
    assert formats == {("number", "double"), ("integer", "int64")}


def test_each_format_is_an_extension_too(client):
    job = following_job(client)
    formats = [
        (path.format(job_id=job["id"]), format)
        for path, operations in SPEC["paths"].items()
        for option in operations.get("get", {}).get("parameters", ())
        if option["name"] == "format"
        for format in option["schema"]["enum"]
    ]
    assert (f"/jobs/{job['id']}/labels", "csv") in formats
    for path, format in formats:
        cut = {} if path.endswith("/moves") else {"k": 3}
        by_option = client.get(path, params={"format": format, **cut})
        by_extension = client.get(f"{path}.{format}", params=cut)
        assert by_extension.status_code == 200
        assert by_extension.headers["content-type"] == by_option.headers["content-type"]
        assert by_extension.content == by_option.content
        refused = client.get(f"{path}.{format}", params={"format": format})
        assert "Unknown query option" in problem_of(refused, 422)["detail"]


def test_the_example_requests_run(client):
    examples = SPEC["paths"]["/jobs"]["post"]["requestBody"]["content"]["application/json"]
    for example in examples["examples"].values():
        assert run_job(client, **example["value"])["result"]["k"] == 2


def test_responses_follow_the_spec(client):
    request = {"data": {"points": LINE}, "cut": {"k": 2}, "sweep": {"gini_threshold": [0.1, 1]}}
    failing = {"data": {"points": [[0], [1]]}, "metric": "cosine"}
    for body in (request, failing, {}):
        assert_documented(client.post("/jobs", json=body), "/jobs")
        assert_documented(client.post("/jobs", json=body, headers=WAIT), "/jobs")
    assert_documented(client.post("/datasets", json=request["data"]), "/datasets")

    swept, mapped = (
        run_job(client, **request),
        run_job(client, data=request["data"], method={"name": "som"}),
    )
    special = {"map": mapped, "moves": following_job(client)}
    for path, operations in SPEC["paths"].items():
        job = special.get(Path(path).stem, swept)
        if "get" in operations and path != "/metrics":
            found = client.get(path.format(job_id=job["id"], dataset_id=job["dataset"]))
            assert found.status_code == 200
            if found.headers["content-type"] == "application/json":
                assert_documented(found, path)
            else:
                media_type = found.headers["content-type"].split(";")[0]
                assert media_type in operations["get"]["responses"]["200"]["content"]
            assert_documented(client.get(path.format(job_id="x", dataset_id="x")), path)


def test_the_docs_page_needs_no_other_host(client):
    links = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(links) >= 2
    for link in links:
        assert link.startswith("/")
        assert client.get(link).status_code == 200


def test_methods_are_listed_with_their_parameters(client):
    catalogue = client.get("/methods").json()
    methods = {method["name"]: method for method in catalogue["methods"]}
    threshold = methods["genie"]["parameters"]["gini_threshold"]
    assert (threshold["default"], threshold["minimum"], threshold["maximum"]) == (0.3, 0, 1)
    assert {"euclidean", "cosine"} <= {metric["name"] for metric in catalogue["metrics"]}
