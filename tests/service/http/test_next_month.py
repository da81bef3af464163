"""Later rows through HTTP. Which cluster goes on from which is tested on the library."""

import io

import numpy as np
import pytest

import dendrocut
from tests.service.calls import problem_of, run_job
from tests.service.http.test_following import follow
from tests.support.reports import ReadReport

CENTRES = np.array([[0, 0], [30, 0], [0, 30], [70, 70]])


def month(seed, blobs, first_id=0):
    truth = np.tile(blobs, 60)
    rows = CENTRES[truth] + np.random.default_rng(seed).normal(size=(len(truth), 2))
    lines = [f"c{first_id + row},{x:.3f},{y:.3f}" for row, (x, y) in enumerate(rows)]
    return "\n".join(["id,x,y", *lines]).encode()


def stored(client, content):
    return client.post("/datasets", content=content).json()["id"]


@pytest.mark.parametrize("method", ["auto", "ward", "kmeans"])
def test_a_job_gives_what_the_library_gives(client, method):
    files = month(1, [0, 1, 2]), month(2, [3, 0, 1])
    first = run_job(client, dataset=stored(client, files[0]), method={"name": method}, cut={"k": 3})
    job = follow(client, first, dataset=stored(client, files[1]))
    earlier = dendrocut.cluster(io.BytesIO(files[0]), method, k=3)
    own, result = dendrocut.cluster(io.BytesIO(files[1]), follows=earlier), job["result"]
    assert result["labels"] == own.labels.tolist() == [3, 0, 1] * 60
    assert result["sizes"] == [60, 60, 0, 60]
    assert result["changes"] == [each.model_dump() for each in own.changes]
    assert [each["change"] for each in result["changes"]] == ["kept", "kept", "gone", "new"]
    placed = client.post(f"/jobs/{job['id']}/predict", json={"points": [[69, 70], [1, 0]]})
    assert placed.json()["labels"] == [3, 0]


def test_moves_outlive_the_earlier_job(client):
    first = run_job(client, dataset=stored(client, month(1, [0, 1, 2])), cut={"k": 3})
    client.patch(f"/jobs/{first['id']}", json={"titles": {"0": "=Home", "1": "Away"}})
    later = month(3, [1, 2, 0], first_id=1).replace(b"c3,", b"c1,").replace(b"c1,", b"c3,", 1)
    job = follow(client, first, dataset=stored(client, later))
    assert client.delete(f"/jobs/{first['id']}").status_code == 204
    counts = {(each["before"], each["after"]): each["size"] for each in job["result"]["moves"]}
    assert counts == {
        (0, 0): 58,
        (1, 1): 59,
        (2, 2): 60,
        (0, 1): 1,
        (1, 0): 1,
        (None, 0): 1,
        (0, None): 1,
    }
    items = client.get(f"/jobs/{job['id']}/moves").json()["items"]
    assert items[0] == {
        "name": "c3",
        "before": 0,
        "after": 1,
        "title_before": "=Home",
        "title": "Away",
    }
    assert client.get(f"/jobs/{job['id']}/moves.csv").text.splitlines() == [
        "name,before,after,title_before,title",
        "c3,0,1,'=Home,Away",
        "c1,1,0,Away,'=Home",
        "c180,,0,,'=Home",
        "c0,0,,'=Home,",
    ]


def test_moves_need_an_earlier_job_and_ids(client):
    first = run_job(client, data={"points": [[0], [1], [9]]}, cut={"k": 2})
    for job in first, follow(client, first, data={"points": [[9], [0], [1]]}, cut={"k": 2}):
        assert job["result"]["moves"] is None
        assert "`name_column`" in problem_of(client.get(f"/jobs/{job['id']}/moves"), 422)["detail"]


@pytest.mark.slow
def test_exponents_that_were_searched_for_are_inherited(client):
    method = {"name": "a_ward_pb", "beta": 2}
    first = run_job(
        client, dataset=stored(client, month(1, [0, 1, 2])), method=method, cut={"k": 3}
    )
    job = follow(client, first, dataset=stored(client, month(2, [3, 0, 1])))
    assert job["request"]["method"]["p"] == first["result"]["p"]
    assert job["result"]["labels"] == [3, 0, 1] * 60


def test_the_report_of_an_edited_month_tells_of_the_month_before(client):
    first = run_job(client, dataset=stored(client, month(1, [0, 1, 2])), cut={"k": 3})
    second = follow(client, first, dataset=stored(client, month(2, [0, 1, 3], first_id=500)))
    edited = follow(client, second, edits=[{"merge": [0, 1]}])
    for job in first, second:
        client.delete(f"/jobs/{job['id']}")
    report = ReadReport(client.get(f"/jobs/{edited['id']}/report").content)
    assert report[".since"] == "Since the last run: 1 cluster is new, 1 is gone and 2 were merged."
