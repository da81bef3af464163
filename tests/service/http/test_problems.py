import pytest

from tests.service.calls import problem_of

DATA = '"data": {"points": [[0], [1], [3]]}'


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ('"metrc": "cosine"', "Did you mean 'metric'?"),
        ('"metric": "cosin"', "Did you mean 'cosine'?"),
        ('"method": {"name": "geni"}', "Did you mean 'genie'?"),
        ('"method": {"name": "genie", "gini_treshold": 1}', "Did you mean 'gini_threshold'?"),
        ('"method": {"name": "genie", "gini_threshold": 2}', "method.gini_threshold:"),
        ('"method": {"name": "genie", "gini_threshold": NaN}', "finite"),
        ('"method": {"gini_threshold": 0.2}', "`name`"),
        ('"method": {"name": []}', "There is no method"),
        ('"method": "genie"', "JSON object"),
        ('"cut": {"k": 2, "height": 1}', "exactly one"),
        ('"cut": {"k": true}', "cut.k:"),
        ('"cut": {"k": 1e300}', "cut.k"),
        ('"cut": {"k": ' + "9" * 5000 + "}", "cut"),
        ('"cut": {"height": 1e999}', "finite"),
        ('"sweep": {"gini": [0.1]}', "gini_threshold"),
        ('"sweep": {"gini_threshold": [null]}', "sweep.gini_threshold.0: Give a number"),
        ('"sweep": {"gini_threshold": [7]}', "sweep.gini_threshold"),
        ('"dataset": "abc"', "exactly one of `dataset`"),
        ('"metrc": null', "Did you mean 'metric'?"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_field_is_explained(client, fields, words):
    response = client.post("/jobs", content=f"{{{DATA}, {fields}}}")
    assert words in problem_of(response, 422)["detail"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b'{"data": ', 400),
        (b"{} {}", 400),
        (b"[" * 100_000, 413),
        (b'{"dataset": "\\ud800"}', 400),
        (b'{"dataset": "\xff"}', 422),
        (b'{"\xff": 1}', 422),
        (b"{}", 422),
        (b"[]", 422),
        (b'{"data": [[1]]}', 422),
        (b'{"data": {}}', 422),
        (b'{"data": {"points": [[]]}}', 422),
        (b'{"dataset": "none"}', 404),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_body_is_a_problem(client, body, status):
    problem_of(client.post("/jobs", content=body), status)


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        ("/nothing", 404, "/docs"),
        ("/jobs/%00%ff", 404, "no job"),
        ("/jobs?limt=1", 422, "Did you mean 'limit'?"),
        ("/jobs?limit=many", 422, "query.limit:"),
        ("/jobs?cursor=%00", 422, "query.cursor:"),
        ("/jobs/x?include=label", 422, "Did you mean 'labels'?"),
        ("/jobs/x?include=none,labels", 422, "not both"),
        ("/jobs/x/labels?heigth=1", 422, "Did you mean 'height'?"),
        ("/methods?all=1", 422, "takes none"),
    ],
)
def test_a_bad_url_is_explained(client, url, status, words):
    assert words in problem_of(client.get(url), status)["detail"]


def test_a_wrong_method_is_told_all_the_right_ones(client):
    response = client.put("/jobs/x")
    problem_of(response, 405)
    assert response.headers["allow"] == "GET, HEAD, PATCH, DELETE"


@pytest.mark.parametrize("parameters", ["", "; boundary=x"])
def test_a_broken_multipart_body_is_a_problem(client, parameters):
    headers = {"Content-Type": f"multipart/form-data{parameters}"}
    problem_of(client.post("/datasets", content=b"1,2\n3,4\n", headers=headers), 400)
