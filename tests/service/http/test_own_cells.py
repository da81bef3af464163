"""Each cell comes back from `/table` with the value and the type that its file gave it."""

import io
import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.core.io.read.test_table_contents import as_parquet
from tests.service.calls import problem_of
from tests.service.http.test_clusters import table_of
from tests.service.http.test_own_data import job_on, lines

X = [0.5, 1.5, 70.5, 71.5]
IDS = [1234567890123456781 + row for row in range(4)]
ERRORS = ["#DIV/0!", "#REF!", "#NAME?", "#N/A"]
DAYS = [date(2026, 1, 13), date(1999, 12, 31), None, date(2026, 3, 1)]
MOMENTS = [datetime(2026, 1, 13, 8, 30, 5), datetime(2026, 1, 14), None, datetime(1969, 7, 20, 20)]


def decimals(*values, precision=38, scale=0):
    return pa.array([v and Decimal(v) for v in values], pa.decimal128(precision, scale))


def as_xlsx(**columns):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def as_json(**columns):
    rows = zip(*columns.values(), strict=True)
    return json.dumps([dict(zip(columns, row, strict=True)) for row in rows]).encode()


def download(client, job, format):
    response = client.get(f"/jobs/{job['id']}/table.{format}")
    assert response.status_code == 200, response.text
    return io.BytesIO(response.content)


def first_of_sheet(file):
    return [(cell.value, cell.data_type) for cell in openpyxl.load_workbook(file).active["A"][1:]]


def first_column(client, job, format):
    return [row[0] for row in table_of(client, job, format)[1:]]


def texts(values):
    return ["" if value is None else str(value) for value in values]


PARQUET = {
    "long ids": (decimals(*IDS), texts(IDS), texts(IDS)),
    "ids with a scale": (
        decimals(*IDS, scale=2),
        [f"{each}.00" for each in IDS],
        [f"{each}.00" for each in IDS],
    ),
    "ids beyond integers": (
        decimals(*(f"{each}000" for each in IDS)),
        [f"{each}000" for each in IDS],
        [f"{each}000" for each in IDS],
    ),
    "prices": (
        decimals("0.1", "0", "-19.99", "12345678.123456789", scale=9),
        ["0.100000000", "0.000000000", "-19.990000000", "12345678.123456789"],
        [0.1, 0, -19.99, "12345678.123456789"],
    ),
    "16 digits": (
        pa.array([1234567890123456, 1, 2, 3]),
        ["1234567890123456", *"123"],
        ["1234567890123456", 1, 2, 3],
    ),
    "digits": (pa.array(["10", "2.50", "1e3", "7"]),) + (["10", "2.50", "1e3", "7"],) * 2,
    "padding and gaps": (pa.array([" a ", "", None, "NA"]),) + ([" a ", "", "", "NA"],) * 2,
    "dates": (pa.array(DAYS), texts(DAYS), [day or "" for day in DAYS]),
    "moments beyond Excel": (
        pa.array([MOMENTS[0], datetime(1850, 1, 1), None, datetime(2026, 1, 1, microsecond=7)]),
        [f"{MOMENTS[0]}.000000", "1850-01-01 00:00:00.000000", "", "2026-01-01 00:00:00.000007"],
        [MOMENTS[0], "1850-01-01 00:00:00.000000", "", "2026-01-01 00:00:00.000007"],
    ),
    "zones": (pa.array([datetime(2026, 1, 1, tzinfo=UTC)] * 4),)
    + (["2026-01-01 00:00:00.000000Z"] * 4,) * 2,
    "bytes": (pa.array([b"\xff", b"z", None, b"\x0b"]),) + (["ff", "7a", "", "0b"],) * 2,
    "records": (pa.array([{"at": 1}] * 4, pa.struct({"at": pa.timestamp("ns")})),)
    + (['{"at": "1970-01-01 00:00:00.000000001"}'] * 4,) * 2,
    "words": (pa.array([["a", "b"]] * 4),) + (['["a", "b"]'] * 4,) * 2,
    "nothing": (pa.nulls(4), [""] * 4, [""] * 4),
}


@pytest.mark.sampled
@pytest.mark.parametrize("options", [{}, {"columns": "x"}], ids=["by default", "left out"])
@pytest.mark.parametrize("kind", PARQUET)
def test_parquet_cells_come_back_in_every_format(client, kind, options):
    cells, in_csv, in_xlsx = PARQUET[kind]
    file = as_parquet(c=cells, x=X)
    job = job_on(client, file, **options)
    found = parquet.read_table(download(client, job, "parquet"))
    assert found["c"].equals(parquet.read_table(io.BytesIO(file))["c"])
    assert first_column(client, job, "csv") == in_csv
    assert first_column(client, job, "xlsx") == in_xlsx
    assert client.get(f"/jobs/{job['id']}/clusters").status_code == 200


@pytest.mark.parametrize("kind", ["long ids", "ids with a scale", "ids beyond integers"])
def test_decimal_ids_name_their_rows_exactly(client, kind):
    cells = PARQUET[kind][0]
    job = job_on(client, as_parquet(id=cells, x=X))
    found = client.get(f"/jobs/{job['id']}/labels.csv").text.split()[1:]
    assert [line.split(",")[0] for line in found] == texts(map(int, cells.to_pylist()))


SHEETS = {
    "dates": DAYS,
    "moments": MOMENTS,
    "times": [time(8, 30), time(23, 59, 59), None, time(0, 1)],
    "durations": [timedelta(hours=30), timedelta(minutes=5), None, timedelta(days=9)],
    "digits": ["10", "007", "2.50", "1e3"],
    "errors": ERRORS,
    "numbers and errors": [1.5, "#VALUE!", 3, "#NUM!"],
    "anything": ["12", 12.5, DAYS[0], "#NULL!"],
}


@pytest.mark.parametrize("kind", SHEETS)
def test_a_workbooks_cells_come_back_in_every_format(client, kind):
    cells = SHEETS[kind]
    file = as_xlsx(c=cells, x=X)
    job = job_on(client, file, columns="x")
    returned = download(client, job, "xlsx")
    assert first_of_sheet(returned) == first_of_sheet(io.BytesIO(file))
    assert first_column(client, job, "csv") == texts(cells)
    is_mixed = len(set(map(type, cells)) - {type(None)}) > 1
    assert first_column(client, job, "parquet") == (texts(cells) if is_mixed else cells)
    again = job_on(client, returned.getvalue(), columns="x")
    assert first_column(client, again, "csv") == texts(cells)


def test_an_error_is_a_gap_that_goes_by_its_own_code(client):
    file = as_xlsx(c=[1, "#DIV/0!", 3, "=1/3"], x=X)
    refusal = problem_of(client.post("/datasets?missing=error", content=file), 422)
    assert "'#DIV/0!'" in refusal["detail"]
    left_out = job_on(client, file, columns="x")
    shown = client.get(f"/explorer/jobs/{left_out['id']}/rows").json()["rows"]
    assert [row["cells"][0] for row in shown] == ["1", "#DIV/0!", "3", ""]
    job = job_on(client, file, missing="drop")
    found = [(row[0], row[-1]) for row in table_of(client, job)[1:]]
    assert found == [("1", "0"), ("#DIV/0!", ""), ("3", "1"), ("", "")]


@pytest.mark.parametrize("write", [as_json, as_xlsx, as_parquet])
def test_text_that_is_clustered_as_numbers_is_still_text(client, write):
    cells = ["10", "11.0", "500", "501"]
    job = job_on(client, write(c=cells), role="c:number")
    assert job["result"]["labels"] == [0, 0, 1, 1]
    for format in "csv", "xlsx", "parquet":
        assert first_column(client, job, format) == cells
    assert job["dataset"] != job_on(client, write(c=list(map(float, cells))))["dataset"]


@pytest.mark.parametrize("write", [as_json, as_parquet])
def test_lists_of_long_integers_keep_their_digits(client, write):
    cells = [[each] * 8 for each in IDS]
    assert first_column(client, job_on(client, write(c=cells, x=X)), "csv") == texts(cells)


@pytest.mark.slow
def test_a_long_column_of_several_types_keeps_each_cell_in_its_row(client):
    cells = [(row, f"{row}" * 200, ERRORS[row % 4], DAYS[0])[row % 7 % 4] for row in range(9000)]
    file = as_xlsx(c=cells, x=range(len(cells)))
    job = job_on(client, file, columns="x", header=True)
    assert first_of_sheet(download(client, job, "xlsx")) == first_of_sheet(io.BytesIO(file))
    for format in "csv", "parquet":
        assert first_column(client, job, format) == texts(cells)


def test_json_values_of_several_types_keep_them(client):
    job = job_on(client, as_json(c=[IDS[0], 0.5, "7", True], x=X), columns="x")
    assert first_column(client, job, "xlsx") == [str(IDS[0]), 0.5, "7", True]
    assert first_column(client, job, "csv") == [str(IDS[0]), "0.5", "7", "true"]


@pytest.mark.parametrize(
    "head",
    [
        ["@relation r", "@attribute c string", "@attribute x real", "@data"],
        ["c,x", "string,continuous", "meta,"],
    ],
    ids=["ARFF", "Orange"],
)
def test_a_column_that_is_declared_as_strings_is_text(client, head):
    job = job_on(client, lines(*head, "1.0,1", "1.0,2", "30,70"))
    assert first_column(client, job, "parquet") == ["1.0", "1.0", "30"]


@pytest.mark.parametrize("late", ["01067", str(IDS[0])])
def test_a_code_far_down_a_text_file_keeps_its_digits(client, late):
    cells = [*texts(range(10_000, 10_300)), late]
    job = job_on(client, lines("c,x", *(f"{cell},{row}.5" for row, cell in enumerate(cells))))
    assert first_column(client, job, "csv") == cells
