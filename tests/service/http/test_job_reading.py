"""New rows are read as the job's own were, whatever comes with them and whatever came since."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import dendrocut
from dendrocut_client import Client
from tests.releases.contents import FIRST_KEY, UPLOADS
from tests.releases.release import RELEASES
from tests.service.calls import npy_bytes, problem_of, run_job, upload
from tests.service.http.test_predictions import job_on, parquet_bytes, predict, send, stored

DAY_FIRST = ["12/01/2026", "13/01/2026", "30/11/2026", "01/12/2026"]
MONTH_FIRST = ["01/12/2026", "01/13/2026", "11/30/2026", "12/01/2026"]
YEAR_FIRST = ["2026-01-12", "2026-01-13", "2026-11-30", "2026-12-01"]
COMMAS, POINTS = ["1,234", "1,5", "1.233,5", "1.234"], ["1.234", "1.5", "1,233.5", "1,234"]
KILOS, FLAGS = ["1 kg", "2 kg", "80 kg", "90 kg"], ["no", "no", "yes", "yes"]
PLAIN, CLOCKS = ["0", "1", "80", "90"], ["01:00", "02:00", "20:00", "21:00"]
OWN = {"columns": "x,y", "missing": "mean"}


def csv_of(cells, delimiter="\t"):
    return pd.DataFrame({"x": cells, "y": 0}).to_csv(index=False, sep=delimiter).encode()


def records_of(cells):
    return json.dumps([{"x": cell, "y": 0} for cell in cells]).encode()


def library_job(cells):
    return dendrocut.cluster({"x": cells, "y": [0] * len(cells)}, "single", k=2, **OWN)


@pytest.mark.sampled(most=5)
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("known", "cell", "row", "company"),
    [
        (DAY_FIRST, "01/12/2026", 3, ["13/01/2026", "2026-01-13", "soon"]),
        (MONTH_FIRST, "01/12/2026", 0, ["01/13/2026", "2026-01-13", "soon"]),
        (YEAR_FIRST, "13/01/2026", 1, ["11/30/2026", "5"]),
        (YEAR_FIRST, "2026-01-13T02:00+02:00", 1, ["2026-01-13", "2026-01-13T00:00-05:00"]),
        (CLOCKS, "8:00 PM", 2, ["soon", "7"]),
        (COMMAS, "1.234", 3, ["2,5", "soon"]),
        (COMMAS, "1,234", 0, ["2,5", "1.000.000"]),
        (COMMAS, "1.5", 1, ["2,5", "2.5"]),
        (POINTS, "1,234", 3, ["2.5", "soon"]),
        (POINTS, "1,5", 1, ["2,5", "2.5"]),
        (KILOS, "80 kg", 2, ["1", "soon"]),
        (KILOS, "80", 2, ["1 kg", "soon"]),
        (["1%", "2%", "80%", "90%"], "80", 2, ["1%"]),
        (FLAGS, "yes", 2, ["0", "maybe"]),
        (PLAIN, "$80", 2, ["1", "soon"]),
    ],
)
def test_a_cell_has_one_value_alone_and_in_any_company(client, known, cell, row, company):
    job, found = job_on(client, csv_of(known), OWN, method={"name": "single"}), library_job(known)
    for cells in [cell], *([cell, *[other] * 3] for other in company):
        for body in csv_of(cells), records_of(cells):
            answer = predict(client, job, body)
            assert (answer["nearest"][0], answer["distances"][0]) == (row, 0), cells
        assert found.predict(pd.DataFrame({"x": cells, "y": 0}))[0] == answer["labels"][0]


@pytest.mark.sampled(most=3)
@pytest.mark.parametrize(
    ("known", "cells", "cause"),
    [
        (DAY_FIRST, ["01/12/2026", "01/13/2026"], "the day first"),
        (MONTH_FIRST, ["01/12/2026", "13/01/2026"], "the month first"),
        (YEAR_FIRST, ["13/01/2026", "01/12/2026"], "Write the year first"),
        (YEAR_FIRST, ["2026-01-13", "08:00"], "is a date"),
        (CLOCKS, ["08:00", "2026-01-13"], "time of day"),
        (KILOS, ["1 lb", "5 lb"], "'kg'"),
        (KILOS, ["1 kg", "2 kg", "5 lb"], "'kg'"),
        (["$1", "$2", "$80", "$90"], ["$1", "$2", "€5"], "Units are not converted"),
        (PLAIN, ["1%", "5%"], "plain numbers"),
    ],
)
def test_another_notation_is_refused_however_it_arrives(client, known, cells, cause):
    job = job_on(client, csv_of(known), OWN)
    for body in csv_of(cells), records_of(cells), stored(client, csv_of(cells), **OWN):
        assert cause in problem_of(send(client, job, body), 422)["detail"]
    with pytest.raises(dendrocut.InputError, match=cause):
        library_job(known).predict({"x": cells, "y": [0] * len(cells)})


@pytest.mark.parametrize(
    ("known", "cells", "delimiter"),
    [
        (COMMAS, ["1.234", "2.5"], "\t"),
        (POINTS, ["1,234", "2,5"], "\t"),
        (POINTS, ["1.234", "2,5"], ";"),
    ],
)
def test_other_cells_cannot_change_a_decimal_mark(client, known, cells, delimiter):
    job, body = job_on(client, csv_of(known)), csv_of(cells, delimiter)
    fixes = problem_of(send(client, job, body), 422)["fixes"]
    assert [fix["read"] for fix in fixes] == [{"decimal": "."}, {"decimal": ","}]
    assert len(predict(client, job, body, decimal=cells[1][1])["labels"]) == 2


def test_a_new_delimiter_brings_its_own_decimal_mark(client):
    for known, old, new in (COMMAS, ";", ","), (POINTS, ",", ";"):
        job = job_on(client, csv_of(known, old))
        for cells in [known[3]], [known[3], "7"]:
            assert predict(client, job, csv_of(cells, new))["nearest"][0] == 0


def test_a_stored_dataset_is_read_in_the_job_s_notation(client):
    job = job_on(client, csv_of(DAY_FIRST), OWN)
    assert predict(client, job, stored(client, csv_of(["01/12/2026"])))["nearest"] == [3]
    job = job_on(client, b"1 kg,0\n2 kg,0\n80 kg,0\n")
    assert predict(client, job, stored(client, b"80 kg,0\n2 kg,0\n"))["nearest"] == [2, 1]
    problem_of(send(client, job, stored(client, b"80 lb,0\n2 lb,0\n")), 422)


def test_no_decimal_mark_touches_a_stored_dataset_s_typed_numbers(client):
    job = job_on(client, csv_of(COMMAS))
    body = stored(client, records_of([1.234, "1,5", "1.234", ""]), decimal=",", missing="drop")
    assert predict(client, job, body)["nearest"] == [0, 1, 3]


def test_a_stored_dataset_s_gaps_are_filled_from_the_job_s_rows(client):
    job = job_on(client, csv_of(["0", "3", "4", "9"]))
    for other in "0", "9":
        body = stored(client, csv_of(["", other]), missing="mean")
        assert predict(client, job, body)["nearest"][0] == 2


def test_what_was_a_gap_in_the_job_s_own_rows_is_one_again(client):
    body = csv_of([*KILOS, "5 lb"])
    job = job_on(client, body, OWN)
    assert predict(client, job, body)["distances"] == pytest.approx([0] * 5)
    assert predict(client, job, csv_of(["5 lb"]))["nearest"] == [4]


def test_a_header_is_not_taken_for_a_row_of_gaps(client):
    job = job_on(client, b"0,1\n0,2\n70,30\n", {"missing": "mean"})
    assert predict(client, job, b"a,b\n70,30\n")["nearest"] == [2]


def test_a_transposed_file_keeps_the_decimal_mark(client):
    job = job_on(client, b"g\ta\tb\ng1\t1,5\t1.234\ng2\t2\t3\n", {"transpose": True})
    assert predict(client, job, b"g\tz\ng1\t1.234\ng2\t3\n")["distances"] == [0]
    problem_of(send(client, job, b"g\tz\tw\ng1\t1.234\t2.5\ng2\t3\t1.5\n"), 422)


def test_a_vector_is_one_however_few_others_are(client):
    job = job_on(client, records_of([[0, 1], [4, 4], [8, 7]]), {"missing": "mean"})
    assert predict(client, job, records_of([[8, 7], [1], [1], None]))["nearest"] == [2, 1, 1, 1]
    assert predict(client, job, records_of([None]))["nearest"] == [1]


def test_a_category_does_not_depend_on_its_column_s_type(client):
    job = job_on(client, records_of([1.0, True, "a", "b"]), {"columns": "x,y"})
    for cell in 1.0, True:
        assert predict(client, job, records_of([cell]))["distances"] == [0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_durations_are_converted_to_the_job_s_unit(client, service):
    waits = np.array([1, 2, 60, 62], "m8[s]")
    job = job_on(client, parquet_bytes(wait=waits.astype("m8[ms]")))
    for unit in "s", "ns":
        body = parquet_bytes(wait=waits.astype(f"m8[{unit}]"))
        for each in body, stored(client, body):
            answer = predict(client, job, each)
            assert (answer["distances"], answer["warnings"]) == ([0] * 4, [])
    with Client(service.url, trust_env=False) as remote:
        placed = remote.job(job["id"]).prediction(pd.DataFrame({"wait": waits}))
    assert placed.nearest.tolist() == [0, 1, 2, 3]


LATER = {
    "with another rule for gaps": lambda client, rows: upload(client, rows, missing="drop"),
    "as an array": lambda client, rows: upload(client, npy_bytes(array_of(rows))),
    "transposed": lambda client, rows: upload(client, npy_bytes(array_of(rows).T), transpose=True),
    "with semicolons": lambda client, rows: upload(
        client, rows.replace(b",", b";").replace(b".", b",")
    ),
    "inline": lambda client, rows: run_job(client, data={"points": array_of(rows).tolist()}),
}


def array_of(rows):
    return np.loadtxt(io.BytesIO(rows), delimiter=",")


def answers_of(client, job):
    bodies = b"1.234,0\n5,\n", b"1.234,0\n900,0\n", b"a,1,0\nb,900,0\n"
    return [send(client, job, body).json().get("distances") for body in bodies]


@pytest.mark.sampled(most=3)
@pytest.mark.parametrize("read", [{}, {"missing": "mean"}], ids=["plain", "mean"])
@pytest.mark.parametrize("later", LATER)
def test_a_later_upload_changes_neither_a_job_nor_the_next_on_its_dataset(client, later, read):
    rows = f"0.5,0\n2.5,0\n900,0\n{2400 + list(LATER).index(later)},{len(read)}\n".encode()
    dataset = upload(client, rows, **read)
    job = run_job(client, dataset=dataset["id"], cut={"k": 2})
    before = answers_of(client, job)
    assert (before[0] is not None, before[1]) == (bool(read), pytest.approx([0.734, 0]))

    LATER[later](client, rows)
    assert answers_of(client, job) == before
    again = run_job(client, dataset=dataset["id"], cut={"k": 2})
    assert answers_of(client, again)[:2] == before[:2]


def test_inline_data_and_a_file_keep_out_of_each_other_s_reading(client):
    points, rows = [[0, 2411], [1, 2412], [900, 2413]], b"0,2411\n1,2412\n900,2413\n"
    first = run_job(client, data={"points": points}, cut={"k": 2})
    before = answers_of(client, first)
    dataset = upload(client, rows)
    second = run_job(client, data={"points": points}, cut={"k": 2})
    assert dataset["id"] == first["dataset"] == second["dataset"]
    assert client.get(f"/datasets/{dataset['id']}").json()["reading"] == dataset["reading"]
    assert answers_of(client, first) == answers_of(client, second) == before


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_released_job_predicts_the_same_after_its_file_is_uploaded_again(release):
    body, read = UPLOADS["table"]
    new = "długość;szerokość\n1;2\n".encode(), "długość;szerokość\n1;\n".encode()
    with release.opened(release.answers()["environment"]) as client:
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        datasets = client.get("/datasets?limit=1000").json()["items"]
        dataset = next(each for each in datasets if each["columns"] == ["długość", "szerokość"])
        query = {"dataset": dataset["id"], "status": "succeeded"}
        job = client.get("/jobs", params=query).json()["items"][0]
        before = [send(client, job, rows).json() for rows in new]
        assert len(before[0]["labels"]) == 1
        assert upload(client, body, **read)["id"] == dataset["id"]
        upload(client, body.decode("cp1250").encode("utf-16"), **read | {"encoding": "utf-16"})
        assert [send(client, job, rows).json() for rows in new] == before
