import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet
from python_calamine import CalamineWorkbook

from dendrocut.data.errors import InputError
from dendrocut.io.write.formats import delimited, xlsx
from dendrocut_service.http.schemas.clusters import Clusters
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload

BIRDS = b"""id,island,flipper_length_mm,body_mass_g,code,cluster
1,Dream,181.5,3750,007,x
2,Dream,186,3800,010,y
3,Biscoe,,4000,011,x
4,Biscoe,220,5500,012,y
5,Biscoe,222.25,5700,013,x
6,Dream,183,3600,014,y
7,Biscoe,219,5400,015,x
"""
FORMULAS = [
    "=1+1",
    "+cmd|x",
    "-2+3",
    "@SUM(1)",
    " =1",
    "a;=1+1",
    'a;"=1;+x',
    "a\t@b",
    "a\n=b",
    "\r=1",
    "\x00=1",
    "a;\t=1",
]
PLAIN = [
    "-5",
    "a=b",
    "x;y",
    'say "hi", then',
    "<b>&amp;",
    "_x0041_",
    "<r>a</r>",
    "{=1}",
    "bell\x07",
    "żółw 🐢",
]


def table_of(client, job, format="csv", **params):
    response = client.get(f"/jobs/{job['id']}/table", params={"format": format, **params})
    assert response.status_code == 200, response.text
    return read(response.content, format)


def read(content, format):
    if format == "csv":
        return list(csv.reader(io.StringIO(content.decode(), newline="")))
    if format == "xlsx":
        assert zipfile.ZipFile(io.BytesIO(content)).testzip() is None
        return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    table = parquet.read_table(io.BytesIO(content))
    return [table.column_names, *(list(row.values()) for row in table.to_pylist())]


def clusters_of(client, job, **params):
    response = client.get(f"/jobs/{job['id']}/clusters", params=params)
    assert response.status_code == 200, response.text
    Clusters.model_validate_json(response.content)
    return response.json()["clusters"]


@pytest.fixture(scope="module")
def birds(client):
    dataset = upload(client, BIRDS, missing="drop", exclude="code", name_column="id")
    return run_job(client, dataset=dataset["id"], method={"name": "ward"}, cut={"k": 2})


def test_six_rows_are_too_few_to_tell_a_cluster_by_an_attribute(client, birds):
    small, large = clusters_of(client, birds)
    assert large["title"] == "high flipper length and body mass"
    assert small["title"] == "low flipper length and body mass"
    assert [each["name"] for each in large["examples"]] == ["4", "7", "5"]
    assert (large["examples"][0]["row"], large["keywords"]) == (large["exemplar"], None)
    assert clusters_of(client, birds, k=1)[0]["title"] == "all rows"


def test_a_cluster_is_told_by_its_features_and_attributes(client):
    content = BIRDS + BIRDS.partition(b"\n")[2] * 2
    dataset = upload(client, content, missing="drop", exclude="id,code")
    job = run_job(client, dataset=dataset["id"], method={"name": "ward"}, cut={"k": 2})
    small, large = clusters_of(client, job)
    assert large["title"] == "high flipper length and body mass; island Biscoe"
    assert small["title"] == "low flipper length and body mass; island Dream"
    island = {"column": "island", "value": "Biscoe", "share": 1, "overall": 0.5, "effect": 1}
    assert large["profile"][0] == island | {
        "separation": 1,
        "text": "island: 100% Biscoe",
        "overall_text": "50%",
    }


def test_the_table_comes_back_whole(client, birds):
    given = list(csv.reader(io.StringIO(BIRDS.decode())))
    given[0][-1] = "cluster_1"
    labels = ["cluster", "0", "0", "", "1", "1", "0", "1"]
    assert table_of(client, birds) == [[*row, x] for row, x in zip(given, labels, strict=True)]
    assert [row[-1] for row in table_of(client, birds, k=6)[1:]] == ["0", "1", "", *"2345"]
    for format, gap in ("xlsx", ""), ("parquet", None):
        rows = table_of(client, birds, format)
        assert (len(rows), rows[0]) == (8, [*given[0], "cluster"])
        assert rows[3][1:] == ["Biscoe", gap, 4000, "011", "x", gap]
        assert rows[5][1:] == ["Biscoe", 222.25, 5700, "013", "x", 1]


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_examples_are_the_most_central_rows(client, metric):
    points = random_points(1601) * [1, 50, 1]
    job = run_job(
        client, data={"points": points.tolist()}, scale="zscore", metric=metric, cut={"k": 3}
    )
    labels, scaled = np.array(job["result"]["labels"]), points / points.std(axis=0)
    for label, cluster in enumerate(clusters_of(client, job)):
        rows, is_plain = np.flatnonzero(labels == label), metric == "euclidean"
        middle = scaled[rows].mean(axis=0) if is_plain else scaled[cluster["exemplar"]]
        order = np.linalg.norm(scaled[rows] - middle, 2 if is_plain else 1, axis=1).argsort()
        assert [each["row"] for each in cluster["examples"]] == rows[order[:5]].tolist()


def test_embedded_texts_are_told_by_their_words(client):
    topics = np.arange(40) % 2
    vectors = (random_points(1602, 40, 8) + 9 * topics[:, None]).tolist()
    texts = [f"a note on the {('rain', 'piano')[topic]} {row}" for row, topic in enumerate(topics)]
    file = pa.BufferOutputStream()
    parquet.write_table(pa.table({"text": texts, "embedding": vectors}), file)
    job = run_job(client, dataset=upload(client, file.getvalue().to_pybytes())["id"], cut={"k": 2})
    rain, piano = clusters_of(client, job)
    assert (rain["title"], piano["keywords"], piano["profile"]) == ("rain", ["piano"], [])
    assert [each["text"] for each in piano["examples"]] == [
        texts[each["row"]] for each in piano["examples"]
    ]
    assert table_of(client, job, "parquet")[2] == [texts[1], vectors[1], 1]
    for format in "csv", "xlsx":
        assert table_of(client, job, format)[2][1] == str(vectors[1])


SPARSE = {"shape": [3, 10**6], "indptr": [0, 2, 3, 3], "indices": [1, 9, 9], "values": [2, 0.5, 1]}


@pytest.mark.parametrize(
    ("data", "start"),
    [
        ({"points": LINE, "weights": [2] * 8}, [["0", "weight"], ["0", "2"]]),
        ({"points": [[1]], "names": ["a"], "columns": ["name"]}, [["name", "name"], ["a", "1"]]),
        ({"sparse": SPARSE}, [["features"], ["1:2 9:0.5"]]),
        ({"strings": ["aa", "", "zzz"]}, [["text"], ["aa"]]),
        ({"point_sets": [[[1, 2], [3, 4.5]], [[5, 6]]]}, [["points"], ["[[1, 2], [3, 4.5]]"]]),
        ({"condensed_distances": [1, 5, 4], "names": list("abc")}, [["name"], ["a"]]),
        ({"edges": [[0, 1, 1], [1, 2, 5]]}, [["row"], ["0"]]),
    ],
)
def test_every_kind_of_data_answers(client, data, start):
    job = run_job(client, data=data, method={"name": "single"})
    n = job["result"]["n"]
    for k in {1, min(2, n), n}:
        clusters = clusters_of(client, job, k=k)
        assert len({cluster["title"] for cluster in clusters}) == k
        assert all(cluster["examples"] for cluster in clusters)
    assert table_of(client, job, k=1)[:2] == [[*start[0], "cluster"], [*start[1], "0"]]
    for format in "xlsx", "parquet":
        assert [row[-1] for row in table_of(client, job, format, k=n)[1:]] == list(range(n))


def test_categories_that_were_clustered_keep_their_names(client):
    content = b"colour,size\nred,1\nred,\nred,2\nblue,2\nblue,1\nblue,1.5\n"
    dataset = upload(client, content, columns="*", missing="pairwise")
    job = run_job(client, dataset=dataset["id"], method={"name": "average"}, cut={"k": 2})
    assert [each["title"] for each in clusters_of(client, job)] == ["colour red", "colour blue"]
    assert table_of(client, job)[2] == ["red", "", "0"]


def test_a_category_that_most_of_a_cluster_skipped_separates_it_less(client):
    lines = [f"{20 + row % 3},{'north' * (row < 20)}" for row in range(80)]
    lines += [f"{60 + row % 3},south" for row in range(80)]
    dataset = upload(client, "\n".join(["age,site", *lines]).encode(), columns="age")
    young, _ = clusters_of(client, run_job(client, dataset=dataset["id"], cut={"k": 2}))
    (site,) = (each for each in young["profile"] if each["column"] == "site")
    assert (site["share"], site["separation"]) == (1, pytest.approx(0.8))


def test_amounts_that_were_not_clustered_are_profiled_as_numbers(client):
    content = b"age,spent\n" + b'20,$100\n21,$300\n60,"$1,200"\n61,\n62,"$2,400"\n' * 5
    job = run_job(client, dataset=upload(client, content, columns="age")["id"], cut={"k": 2})
    older = clusters_of(client, job)[1]
    assert (older["title"], older["profile"][1]["mean"]) == ("high age and spent", 61)
    assert (older["profile"][0]["mean"], table_of(client, job)[3][1]) == (
        pytest.approx(1800),
        "$1,200",
    )


@pytest.mark.parametrize(("eps", "labels"), [(2.5, "0 0 0 -1 -1 -1 -1 -1"), (0.1, "-1 " * 8)])
def test_noise_is_in_the_table_but_no_cluster(client, eps, labels):
    method = {"name": "dbscan", "eps": eps, "min_samples": 2}
    job = run_job(client, data={"points": LINE}, method=method)
    assert [row[-1] for row in table_of(client, job)[1:]] == labels.split()
    assert len(clusters_of(client, job)) == job["result"]["k"]


def test_text_stays_text(client):
    names = FORMULAS + PLAIN
    data = {"points": [[row] for row in range(len(names))], "names": names, "columns": ["=A1"]}
    job = run_job(client, data=data, cut={"k": 2})
    for route in "table", "labels":
        text = client.get(f"/jobs/{job['id']}/{route}?format=csv").content.decode()
        cells = [cell.lstrip(' "\x00') for cell in re.split(r"[,;\t\r\n]", text)]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] in (["-5"], ['-5"'])
        found = [row[0] for row in read(text.encode(), "csv")[1:]]
        assert [name.replace("'", "") for name in found] == names
        assert found[len(FORMULAS) :] == PLAIN
    for format in "xlsx", "parquet":
        assert [row[0] for row in table_of(client, job, format)[1:]] == names
    book = client.get(f"/jobs/{job['id']}/table?format=xlsx").content
    sheet = openpyxl.load_workbook(io.BytesIO(book)).active
    assert {cell.data_type for cell in (*sheet["A"], *sheet[1])} == {"s"}


@pytest.mark.slow
def test_numbers_survive_many_blocks():
    values = random_points(1603, 70_000, 2) * 10.0 ** np.linspace(-40, 20, 70_000)[:, None]
    table = pa.table(list(values.T.copy()), ["a", "b"])
    for content, format in (delimited.csv(table), "csv"), (xlsx.xlsx(table), "xlsx"):
        assert np.array(read(content, format)[1:], float).tolist() == values.tolist()


def test_what_excel_would_spoil_becomes_text():
    table = pa.table({"id": [2**60 + 1, 7], "x": [np.inf, 0.5], "flag": [True, None]})
    assert read(xlsx.xlsx(table), "xlsx")[1:] == [[str(2**60 + 1), "inf", True], [7, 0.5, ""]]


def test_excels_limits_are_refused_with_the_way_out(client):
    wide = upload(client, npy_bytes(np.eye(2, xlsx.MOST_COLUMNS)))["id"]
    for source, cause in (
        ({"dataset": wide}, "16,385 columns"),
        ({"data": {"strings": ["a", "b" * 40_000]}}, "Row 1 of 'text' has 40,000 characters"),
    ):
        job = run_job(client, **source, cut={"k": 2})
        detail = problem_of(client.get(f"/jobs/{job['id']}/table?format=xlsx"), 422)["detail"]
        assert cause in detail
        assert "CSV or Parquet" in detail
    with pytest.raises(InputError, match="1,048,576 rows"):
        xlsx.xlsx(pa.table({"a": pa.nulls(2**20)}))
