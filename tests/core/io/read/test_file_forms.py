"""A file as people really save it gives the same data as a clean one."""

import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dendrocut.data.errors import InputError
from dendrocut.io.errors import MalformedBodyError, TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut_workers.model.dataset import hashes_of
from tests.service.calls import npy_bytes

ROWS = [[1234.5, -2.0, 3.25], [4.0, 5.5, 6000.0], [0.125, 8.0, 9.75], [10.0, 11.0, 12.5]]
COLUMNS = ["größe", "b", "c"]
NAMES = ["Zoë", "Al, Jr", "@cmd", "007"]
FRAME = pd.DataFrame(ROWS, columns=COLUMNS)
NAMED = FRAME.set_axis(NAMES)
CLEAN = FRAME.to_csv(index=False)
BODY = CLEAN.partition("\n")[2]
LIMITS = Limits(max_upload_bytes=2**24)


def read(body, **options):
    content = body.encode() if isinstance(body, str) else body
    return read_file(io.BytesIO(content), ReadingOptions(**options), LIMITS)


def written(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    return written(book.save)


def spelt(spell, delimiter):
    return "\n".join(delimiter.join(row) for row in [COLUMNS, *(map(spell, row) for row in ROWS)])


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


SAME_DATASET = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "TSV": CLEAN.replace(",", "\t"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": FRAME.to_string(index=False),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "tabs and decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": spelt('"{:,}"'.format, ","),
    "German thousands": spelt(german, ";"),
    "French thousands": spelt(lambda value: german(value).replace(".", "\u202f"), ";"),
    "Swiss thousands": spelt(lambda value: f"{value:,}".replace(",", "'"), ";"),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "spaces before quotes": spelt('"{}"'.format, ", "),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n"),
    "empty rows": ",,\n" + CLEAN.replace("\n", "\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on some lines": CLEAN.replace("5\n", "5,,\n"),
    "empty column": CLEAN.replace(",", ",,"),
    "title": "Measurements of 2024\n\n" + CLEAN,
    "padded metadata": "Survey,,\nYear,2024,\n,,\n" + CLEAN,
    "comments": "# by hand, twice, 2024\n# 3\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "savetxt with names": written(
        lambda file: np.savetxt(file, ROWS, header=" ".join(COLUMNS), encoding="utf-8")
    ),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": CLEAN.replace("c\n", "c\ncm,cm,kg\n"),
    "dashes for units": CLEAN.replace("c\n", "c\n,-,-\n"),
    "text column": FRAME.assign(kind=["a", "b", "a", "b"]).to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": written(FRAME.to_excel, index=False),
    "xlsx with a margin": written(FRAME.to_excel, index=False, startrow=2, startcol=1),
    "Parquet": written(FRAME.to_parquet),
    "Parquet in gzip": gzip.compress(written(FRAME.to_parquet)),
    "records": FRAME.to_json(orient="records", indent=2),
    "JSON Lines": FRAME.to_json(orient="records", lines=True),
    "JSON rows under a header": json.dumps([COLUMNS, *ROWS]),
}
UNNAMED_COLUMNS = {
    "no header": BODY,
    "title and no header": "Some results\n" + BODY,
    "savetxt": written(lambda file: np.savetxt(file, ROWS, header="my three columns")),
    "npy in gzip": gzip.compress(npy_bytes(np.array(ROWS))),
    "JSON rows": json.dumps(ROWS, indent=1),
    "JSON rows on lines": "\n".join(map(json.dumps, ROWS)),
}
NAMED_ROWS = {
    "pandas index": (FRAME.to_csv(), ["0", "1", "2", "3"]),
    "pandas index saved twice": ("Unnamed: 0" + FRAME.to_csv(), ["0", "1", "2", "3"]),
    "id": (FRAME.assign(CustomerID=["007", 3, 9, 12]).to_csv(index=False), ["007", "3", "9", "12"]),
    "text index": (NAMED.to_csv(), NAMES),
    "index and text": (FRAME.assign(who=NAMES).to_csv(), NAMES),
    "R's write.csv": (FRAME.set_axis([*"1234"]).to_csv(quoting=2), [*"1234"]),
    "R's write.table": (
        FRAME.set_axis([*"1234"]).to_csv(sep=" ", quoting=2, index_label=False),
        [*"1234"],
    ),
    "R's short header": (NAMED.to_csv(sep="\t", index_label=False), NAMES),
    "xlsx": (written(NAMED.to_excel), NAMES),
    "Parquet": (written(NAMED.to_parquet), NAMES),
    "Parquet with a numeric index": (written(FRAME.set_axis([5, 3, 9, 1]).to_parquet), [*"5391"]),
    "records": (FRAME.assign(who=NAMES).to_json(orient="records"), NAMES),
}


@pytest.mark.parametrize("form", SAME_DATASET)
def test_the_same_dataset(form):
    dataset = read(SAME_DATASET[form]).dataset
    assert (dataset.data.values.tolist(), dataset.columns) == (ROWS, COLUMNS)
    assert hashes_of(dataset) == hashes_of(read(CLEAN).dataset)


@pytest.mark.parametrize("form", UNNAMED_COLUMNS)
def test_the_same_numbers(form):
    dataset = read(UNNAMED_COLUMNS[form]).dataset
    assert (dataset.data.values.tolist(), dataset.columns) == (ROWS, None)


@pytest.mark.parametrize("form", NAMED_ROWS)
def test_an_index_names_the_rows_and_is_no_feature(form):
    body, names = NAMED_ROWS[form]
    dataset = read(body).dataset
    assert (dataset.data.values.tolist(), dataset.columns, dataset.names) == (ROWS, COLUMNS, names)


def test_pandas_numbered_columns_are_a_header():
    frame = pd.DataFrame(ROWS)
    for body in (frame.to_csv(), frame.to_csv(index=False)):
        assert read(body).dataset.data.values.tolist() == ROWS


@pytest.mark.parametrize("labels", [["a", "id", "c"], ["0", "1", "2"], ["30", "10", "20"]])
@pytest.mark.parametrize("options", [{}, {"index_label": "from"}, {"sep": "\t"}])
def test_a_labelled_distance_matrix(labels, options):
    matrix = pd.DataFrame([[0, 1, 5], [1, 0, 4], [5, 4, 0]], labels, labels)
    dataset = read(matrix.to_csv(**options), kind="distances").dataset
    assert (dataset.data.condensed.tolist(), dataset.names) == ([1, 5, 4], labels)


@pytest.mark.parametrize(
    ("body", "options", "strings", "names"),
    [
        ("żółw\r\nNew York\n\nacgt", {}, ["żółw", "New York", "acgt"], None),
        ("0101\n1,2\n", {"kind": "strings"}, ["0101", "1,2"], None),
        ('["a b", "1"]', {}, ["a b", "1"], None),
        (">s1 first\nAC\nGT\n\n>s2\nTT\n", {}, ["ACGT", "TT"], ["s1", "s2"]),
        (
            "id,seq\n7,AC\n9,GT\n",
            {"kind": "strings"} | {"columns": "seq"},
            ["AC", "GT"],
            ["7", "9"],
        ),
    ],
)
def test_strings(body, options, strings, names):
    dataset = read(body, **options).dataset
    assert ([dataset.data.text(row) for row in range(dataset.data.n)], dataset.names) == (
        strings,
        names,
    )


@pytest.mark.parametrize("cell", ["", "NA", "NaN", "#N/A", "oops"])
@pytest.mark.parametrize("column", [0, 2])
def test_one_bad_cell_is_placed_or_imputed(cell, column):
    frame = FRAME.astype(object)
    frame.iloc[2, column] = cell
    for body in (
        "Title\n" + frame.to_csv(index=False),
        written(frame.to_excel, index=False, startrow=1),
    ):
        with pytest.raises(InputError, match="missing values") as fault:
            read(body, missing="error")
        for place in fault.value, read(body).dataset.gap:
            assert (place.line, place.row, place.column) == (5, 2, column)
        upload = read(body, missing="mean")
        assert upload.dataset.data.values[2, column] == FRAME.drop(2).iloc[:, column].mean()
        assert "values_imputed" in [warning.code for warning in upload.warnings]


@pytest.mark.parametrize(
    ("body", "option", "settled", "rows"),
    [
        ("a;b\n1,234;5\n2,500;7\n", "decimal", ",", [[1.234, 5], [2.5, 7]]),
        ("a;b\n1.234;5\n2.500;7\n", "decimal", ",", [[1234, 5], [2500, 7]]),
        ("x\n1,5\n7,25\n", "decimal", ",", [[1.5], [7.25]]),
        ("01\n10\n", "kind", "points", [[1], [10]]),
        (workbook(one={"A1": 1}, two={"A1": 2, "A2": 5}), "sheet", "two", [[2], [5]]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_ambiguous_file_offers_the_option_that_settles_it(body, option, settled, rows):
    with pytest.raises(InputError, match=option) as fault:
        read(body)
    assert {option: settled} in [fix.read for fix in fault.value.fixes]
    assert read(body, **{option: settled}).dataset.data.values.tolist() == rows


def test_options_choose_the_columns():
    dataset = read(CLEAN, columns="c,1", name_column="größe", weight_column="c").dataset
    assert (dataset.columns, dataset.names[0], dataset.weights[0]) == (["c", "b"], "1234.5", 3.25)
    assert read("żółć,b\n1,2\n3,4\n".encode("cp1250"), encoding="cp1250").dataset.columns == [
        "żółć",
        "b",
    ]


@pytest.mark.parametrize(
    ("form", "code", "named"),
    [
        ("text column", "columns_left_out", "kind"),
        ("title", "lines_skipped", "Measurements"),
        ("cp1252", "encoding_guessed", "cp1252"),
    ],
)
def test_what_was_left_out_or_guessed_is_said(form, code, named):
    (warning,) = read(SAME_DATASET[form]).warnings
    assert (warning.code, named in warning.message) == (code, True)


@pytest.mark.parametrize(
    "body",
    [gzip.compress(b"1,2\n" * 2**23), workbook(s={"A1": 1, "XFD99999": 2})],
    ids=["gzip", "xlsx"],
)
def test_a_small_file_that_unpacks_to_too_much_is_refused(body):
    with pytest.raises(TooLargeError, match="unpacked"):
        read(body)


BODIES = [*SAME_DATASET.values(), *UNNAMED_COLUMNS.values(), *(b for b, _ in NAMED_ROWS.values())]
RICH = pd.DataFrame(
    {
        "tag": ["#a", "b", "#c", "b"],
        "price": ["$1,200.50", "($3.00)", "$4", None],
        "when": pd.date_range("2026-03-01", periods=4, freq="7h"),
        "is": [True, False, True, True],
        "vector": [[0.5] * 8, None, [1.5] * 8, [2.5] * 8],
    }
)
BODIES += [RICH.to_csv(), RICH.to_json(orient="records", lines=True, date_format="iso")]
BODIES += [written(RICH.to_parquet, compression=None), written(RICH.to_excel)]
BODIES += [RICH[["when"]].to_csv(index=False), "s,400,450,500\na,.1,.2,.4\nb,.3,.1,.2\n"]
BODIES += [npy_bytes(np.eye(2)), ">a\nAC\n>b\nG\n", '{"points": [[1, 2]], "names": ["a"]}']


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # NumPy's remarks on damaged npy headers.
@settings(max_examples=2000, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, len(BODIES) - 1),
    st.floats(0, 1),
    st.sampled_from([0, 1, 3, 20, 10_000]),
    st.binary(max_size=3) | st.text('\r\n\t ,;#"[]{}()-\\eN0', max_size=4).map(str.encode),
    st.sampled_from(
        [
            {},
            {"missing": "mean"},
            {"missing": "drop", "exclude": "0"},
            {"missing": "pairwise", "columns": "*"},
            {"missing": "mean", "transpose": True},
            {"missing": "drop", "weight_column": "1"},
            {"header": True},
            {"kind": "distances"},
            {"kind": "strings"},
        ]
    ),
)
def test_a_mutated_file_is_read_or_refused(index, place, length, patch, options):
    body = BODIES[index].encode() if isinstance(BODIES[index], str) else BODIES[index]
    start = int(place * len(body))
    try:
        upload = read(body[:start] + patch + body[start + length :], **options)
    except (InputError, MalformedBodyError, TooLargeError):
        return
    keeps_gaps = upload.dataset.gap or options.get("missing") == "pairwise"
    is_unfit = np.isinf if keeps_gaps else lambda x: ~np.isfinite(x)
    assert not any(is_unfit(array).any() for array in upload.dataset.data.arrays().values())
    assert upload.table is None or upload.table.members()


def test_a_total_row_and_an_unmarked_index_are_noticed():
    body = "name,n,x\n" + "".join(f"r{row},{row},5\n" for row in range(9)) + "Total,9,44\n"
    assert [warning.code for warning in read(body).warnings] == [
        "looks_like_total",
        "looks_like_index",
    ]
