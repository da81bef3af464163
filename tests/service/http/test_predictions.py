"""New rows from files and stored datasets, against distances from the definition."""

import io
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.spatial.distance import cdist

from tests.service.calls import (
    npy_bytes,
    problem_of,
    random_points,
    run_job,
    text_bytes,
    upload,
    warning_codes,
)

PEOPLE = b"who,x,y,note\nAl,0,0,a\nBo,0,1,a\nCy,10,20,b\nDi,10,22,b\n"
SHIRTS = b"size,color\n1,red\n2,red\n1,blue\n2,blue\n3,7\n"
GENES = b"gene\tlength\ta\tb\tc\ng1\t9\t0\t0\t8\ng2\t7\t5\t6\t0\ng3\t8\t1\t1\t1\n"


def job_on(client, content, read=None, **request):
    dataset = upload(client, content, **read or {})
    return run_job(client, dataset=dataset["id"], **{"cut": {"k": 2}} | request)


def send(client, job, content, **params):
    return client.post(f"/jobs/{job['id']}/predict", content=content, params=params)


def predict(client, job, content, **params):
    response = send(client, job, content, **params)
    assert response.status_code == 200, response.text
    return response.json()


def stored(client, content, **read):
    return json.dumps({"dataset": upload(client, content, **read)["id"]})


def table_bytes(names, array):
    return ",".join(names).encode() + b"\n" + text_bytes(array)


def parquet_bytes(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file)
    return file.getvalue()


@pytest.fixture(scope="module")
def people(client):
    return job_on(client, PEOPLE)


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize(
    "metric", ["euclidean", "sqeuclidean", "cosine", "correlation", "chebyshev", "mahalanobis"]
)
def test_distances_are_those_of_brute_force(client, metric, count):
    points, new = random_points(1601) * [1, 10, 100], random_points(1602, count) * [1, 10, 100]
    job = job_on(client, table_bytes("abc", points), metric=metric, scale="zscore")
    known, added = ((rows - points.mean(axis=0)) / points.std(axis=0) for rows in (points, new))
    options = {"VI": np.linalg.inv(np.cov(known.T))} if metric == "mahalanobis" else {}
    expected = cdist(added, known, metric, **options)

    file = table_bytes("czab", np.column_stack((new[:, 2], np.ones(count), new[:, :2])))
    for body in file, stored(client, file), npy_bytes(new), json.dumps({"points": new.tolist()}):
        answer = predict(client, job, body)
        assert answer["nearest"] == expected.argmin(axis=1).tolist()
        np.testing.assert_allclose(answer["distances"], expected.min(axis=1), atol=1e-12)
        assert answer["labels"] == [job["result"]["labels"][row] for row in answer["nearest"]]


@pytest.mark.parametrize(
    "body",
    [
        b"y,extra,x\n23,,10\n",
        b"x;y\n10,0;23,0\n",
        b"x\ty\n10\t23\n",
        b'[{"y": 23, "x": 10}]',
        b'{"y": 23, "x": 10}\n',
        b'{"points": [[23, 5, 10]], "columns": ["y", "z", "x"]}',
        b"[[10, 23]]",
        parquet_bytes(y=[23], x=[10.0]),
    ],
)
def test_one_row_in_any_form(client, people, body):
    as_form = client.post(f"/jobs/{people['id']}/predict", files={"file": ("new", body)}).json()
    assert as_form == predict(client, people, body)
    wanted = {"labels": [1], "nearest": [3], "nearest_names": ["Di"], "distances": [1]}
    assert wanted.items() <= as_form.items()


@pytest.mark.parametrize("body", [b"10,23\n", b"Ed,10,23,b\n"])
def test_columns_without_names_go_by_position_with_a_warning(client, people, body):
    answer = predict(client, people, body)
    assert (answer["nearest"], warning_codes(answer)) == ([3], ["columns_by_position"])


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"x,z\n1,2\n", 422, "columns: ['y']"),
        (b"x;z\n1;2\n", 422, "columns: ['y']"),
        (b"x,y,y\n1,2,3\n", 422, "2 columns named 'y'"),
        (b"1,2,3\n", 422, "3 columns"),
        (b"x,y\n1,tall\n", 422, "'tall'"),
        (b"x,y\n1,2020-01-01\n", 422, "are plain numbers"),
        (b"x,y\n", 422, "no rows"),
        (b'{"dataset": "0"}', 404, ""),
        (b'{"dataset": "0", "points": [[1, 2]]}', 422, "not both"),
        (b'{"pionts": [[1, 2]]}', 422, "'points'"),
        (b'{"points": [[1, 2]', 400, "not valid JSON"),
        (b"", 400, "empty"),
    ],
)
def test_what_cannot_be_matched_is_refused(client, people, body, status, cause):
    assert cause in problem_of(send(client, people, body), status)["detail"]


def test_gaps_are_refused_with_fixes_that_work(client, people):
    body = b"who,x,y\nEd,,21.5\nFay,0,1\n"
    problem = problem_of(send(client, people, body), 422)
    assert (problem["row"], problem["column"], problem["line"]) == (0, 1, 2)
    dropped, filled = (predict(client, people, body, **fix["read"]) for fix in problem["fixes"])
    assert (dropped["rows"], dropped["names"], dropped["nearest"]) == ([1], ["Fay"], [1])
    assert warning_codes(dropped) == ["rows_dropped"]
    # The mean is the job's, 5, and not the new file's, 0.
    assert filled["distances"] == pytest.approx([np.hypot(5, 0.5), 0])
    assert (filled["rows"], warning_codes(filled)) == (None, ["values_imputed"])


def test_rows_are_dropped_as_the_datasets_were_and_only_for_its_columns(client):
    job = job_on(client, PEOPLE + b"Ed,,3,a\n", {"missing": "drop"})
    body = b"x,y,other\n0,,1\n10,20,\n0,0,1\n"
    answer = predict(client, job, body)
    assert (answer["rows"], answer["nearest"]) == ([1, 2], [2, 0])
    assert predict(client, job, stored(client, body, missing="drop"))["rows"] == [2]
    assert predict(client, job, stored(client, body, missing="pairwise"))["rows"] == [1, 2]


def test_gaps_are_passed_over_only_if_the_jobs_were(client, people):
    job = job_on(client, PEOPLE + b"Ed,30,,a\n", {"missing": "pairwise"})
    answer = predict(client, job, b"x,y\n28,\n")
    assert (answer["nearest"], answer["distances"]) == ([4], pytest.approx([2 * 2**0.5]))
    problem_of(send(client, people, b"x,y\n28,\n", missing="pairwise"), 422)


def test_categories_get_the_datasets_codes(client):
    job = job_on(client, SHIRTS, {"columns": "*"})
    body = b"color,size\nblue,2\nred,1\ngreen,3\n"
    for each in body, stored(client, body, columns="*"), stored(client, body):
        answer = predict(client, job, each)
        assert (answer["nearest"], answer["distances"]) == ([3, 0, 4], [0, 0, 0.5])
        assert warning_codes(answer) == ["unknown_categories"]
    assert predict(client, job, b"size,color\n3,7\n")["distances"] == [0]
    # Of the commonest colours, blue is the first in the order of the text.
    assert predict(client, job, b"size,color\n1,\n", missing="mean")["nearest"] == [2]


def test_tables_with_equal_codes_for_other_words_are_kept_apart(client):
    first, second = (
        job_on(client, f"x,color\n1,{a}\n1,{b}\n1,{b}\n".encode(), {"columns": "*"})
        for a, b in (("red", "tan"), ("blue", "red"))
    )
    answers = [predict(client, job, b"x,color\n1,red\n")["nearest"] for job in (first, second)]
    assert answers == [[0], [1]]


def test_a_column_of_vectors(client):
    points = random_points(1603, 20, 8)
    job = job_on(client, parquet_bytes(text=list("ab" * 10), emb=points.tolist()))
    lines = "".join(json.dumps({"n": 1, "emb": row}) + "\n" for row in points[:3].tolist())
    for body in lines, stored(client, lines), f'emb\n"{points[0].tolist()}"\n':
        answer = predict(client, job, body)
        assert answer["nearest"] == [0, 1, 2][: len(answer["labels"])]
        assert not any(answer["distances"])
    longer = parquet_bytes(emb=[[0.5] * 9])
    assert "vectors of 9" in problem_of(send(client, job, longer), 422)["detail"]


def test_a_transposed_file_is_matched_by_its_rows_names(client):
    job = job_on(client, GENES, {"transpose": True, "exclude": "length"})
    answer = predict(client, job, b"gene\tlength\tz\ng3\t8\t1\ng9\t1\tNA\ng1\t9\t8\ng2\t7\t2\n")
    assert (answer["names"], answer["nearest_names"], answer["distances"]) == (["z"], ["c"], [2])
    upright = predict(client, job, b"g2,g3,g1\n2,1,8\n", transpose=False)
    assert upright["distances"] == [2]
    assert "['g3']" in problem_of(send(client, job, b"gene\tz\ng1\t8\ng2\t2\n"), 422)["detail"]


def test_a_file_without_a_header_keeps_its_choice_of_columns(client):
    job = job_on(client, b"0,99,1\n0,98,2\n7,97,30\n", {"columns": "2,0"})
    for body in b"7,0,31\n", npy_bytes(np.array([[7, 0, 31]])):
        assert predict(client, job, body)["distances"] == [1]


def test_the_datasets_spelling_settles_what_a_small_file_leaves_open(client):
    job = job_on(client, b"x;y\n0,5;1\n2,5;1\n1.000;1\n")
    assert predict(client, job, b"x;y\n1.001;1\n")["distances"] == [1]


def test_amounts_must_be_in_the_jobs_unit(client):
    job = job_on(client, b"price,mass\n$5,3 kg\n$7,4 kg\n$90,9 kg\n")
    assert predict(client, job, b"mass,price\n4 kg,7\n")["distances"] == [0]
    assert "'kg'" in problem_of(send(client, job, b"mass,price\n4 g,$7\n"), 422)["detail"]


def test_strings_from_lines_and_from_a_column(client):
    lines = job_on(client, b"aaaa\naaab\nzzzz\n")
    assert predict(client, lines, b"1234\nzzz\n")["distances"] == [4, 1]
    job = job_on(client, b"n,code\n1,0070\n2,abcd\n", {"kind": "strings", "columns": "code"})
    assert predict(client, job, b"code,n\n0070,5\n")["distances"] == [0]
    assert "['code']" in problem_of(send(client, job, b"word,n\nab,5\n"), 422)["detail"]


@pytest.mark.parametrize("first", [0, 1])
def test_libsvm_keeps_the_datasets_width_and_first_index(client, first):
    job = job_on(client, f"1 {first}:1 2:1\n1 2:5\n0 3:1 6:2\n".encode())
    assert predict(client, job, b"1 2:5\n")["distances"] == [0]
    assert warning_codes(predict(client, job, b"1 2:5 9:1\n")) == ["columns_left_out"]
