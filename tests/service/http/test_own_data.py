"""A user gets back their own table: under an id of its own, cell for cell, and row for row."""

import pytest

from tests.service.calls import problem_of, run_job, upload
from tests.service.http.test_clusters import read, table_of
from tests.support.processes import run_dendrocut

SINGLE = {"method": {"name": "single"}, "cut": {"k": 2}}


def job_on(client, content, **options):
    return run_job(client, dataset=upload(client, content, **options)["id"], **SINGLE)


def lines(*rows):
    return "".join(f"{row}\n" for row in rows).encode()


@pytest.mark.parametrize(
    ("one", "other", "options"),
    [
        (["m", "5 kg", "6 kg", "90 kg"], ["m", "5 lb", "6 lb", "90 lb"], {}),
        (["p", "7", "8", "91"], ["p", "$7", "$8", "$91"], {}),
        (["f,x", "yes,1", "no,2", "no,92"], ["f,x", "1,1", "0,2", "0,92"], {}),
        (["x,y", "1,2", ",3", "5,93"], ["x,y", "1,2", "3,3", "5,93"], {"missing": "mean"}),
        (["x,y", "1,2", ",3", "5,94"], ["x,y", "1,2", ",4", "5,94"], {"missing": "drop"}),
        (["x,y", "1,2", "n.a.,3", "5,95"], ["x,y", "1,2", ",3", "5,95"], {"missing": "pairwise"}),
        (["d", "2026-01-13", "2026-02-14"], ["d", "13/01/2026", "14/02/2026"], {}),
        (["c,x", "a,1", "a,2", "b,96"], ["c,x", "u,1", "u,2", "v,96"], {"columns": "*"}),
        (["x,c", "1,a", "2,a", "97,b"], ["x,c", "1,b", "2,a", "97,a"], {}),
        (["who,x", "a,1", "b,98"], ["town,x", "a,1", "b,98"], {}),
        (["who,x", "a,1", "b,99"], ["x,who", "1,a", "99,b"], {}),
        (["x,y", "1,2", "3,100"], ["y,x", "2,1", "100,3"], {"columns": "x,y"}),
        (["x,w", "1,2", "101,3"], ["w,x", "2,1", "3,101"], {"weight_column": "w"}),
        (["v", '"[1, 2]"', '"[3, 102]"'], ["v[0],v[1]", "1,2", "3,102"], {}),
    ],
    ids=lambda value: value[1] if isinstance(value, list) else "",
)
def test_files_with_the_same_numbers_keep_their_own_cells(client, one, other, options):
    files = lines(*one), lines(*other)
    jobs = [job_on(client, file, **options) for file in files]
    assert jobs[0]["dataset"] != jobs[1]["dataset"]
    assert jobs[1]["result"]["mst"]["cache"] == "hit"
    for file, job in zip(files, jobs, strict=True):
        assert [row[:-1] for row in table_of(client, job)] == read(file, "csv")
        assert upload(client, file, **options)["id"] == job["dataset"]


@pytest.mark.parametrize("is_inline_first", [False, True])
def test_inline_data_shares_an_id_only_with_a_file_that_says_no_more(client, is_inline_first):
    last = 103 + is_inline_first
    data = {"points": [[1], [last]], "columns": ["m"]}
    if is_inline_first:
        run_job(client, data=data, **SINGLE)
    spelt = job_on(client, lines("m", "1 kg", f"{last} kg"))
    inline = run_job(client, data=data, **SINGLE)
    assert [table_of(client, job)[1][0] for job in (spelt, inline)] == ["1 kg", "1"]
    assert upload(client, lines("m", 1, last))["id"] == inline["dataset"]


GAPPED = lines("x,y", "0,0", ",7", "0,1", "9,", "80,80", "80,81")


def test_the_labels_csv_numbers_the_uploaded_rows_even_without_the_dataset(client):
    job = job_on(client, GAPPED, missing="drop")
    for _ in range(2):
        for route, labels in ("labels?format=csv", "0011"), ("labels.csv?k=4", "0123"):
            found = read(client.get(f"/jobs/{job['id']}/{route}").content, "csv")
            assert found == [["row", "label"], *map(list, zip("0245", labels, strict=True))]
        client.delete(f"/datasets/{job['dataset']}")


def test_a_job_stored_without_its_rows_takes_them_from_the_dataset(service, client):
    job = job_on(client, GAPPED, missing="drop")
    (service.data_dir / "blobs/results" / job["id"] / "names").unlink()
    url = f"/jobs/{job['id']}/labels.csv"
    assert [row[0] for row in read(client.get(url).content, "csv")] == ["row", *"0245"]
    client.delete(f"/datasets/{job['dataset']}")
    assert "Upload it again" in problem_of(client.get(url), 404)["detail"]


@pytest.mark.slow
def test_the_commands_csv_files_number_the_uploaded_rows(service, tmp_path):
    (file := tmp_path / "known.csv").write_bytes(GAPPED)
    (new := tmp_path / "new.csv").write_bytes(lines("x,y", "1,", "80,82", "0,2"))
    labels, placed = tmp_path / "labels.csv", tmp_path / "placed.csv"
    flags = ["-k", 2, "--read", "missing=drop", "--predict", new, "--predictions", placed]
    run_dendrocut("cluster", file, *flags, "-o", labels, "--url", service.url)
    assert [row[0] for row in read(labels.read_bytes(), "csv")] == ["row", *"0245"]
    rows = read(placed.read_bytes(), "csv")
    found = [(row[0], row[rows[0].index("nearest")]) for row in rows]
    assert found == [("row", "nearest"), ("1", "5"), ("2", "2")]
