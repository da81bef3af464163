"""What cells and first rows may hold, and which columns are taken."""

import io
import json
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from dendrocut.data.errors import InputError
from tests.core.io.read.test_file_forms import read, workbook, written


def values(body, **options):
    return read(body, **options).dataset.data.values.tolist()


def codes(body, **options):
    return [warning.code for warning in read(body, **options).warnings]


def as_parquet(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def sheet_of(*rows):
    return {
        f"{'ABCD'[column]}{line}": cell
        for line, row in enumerate(rows, 1)
        for column, cell in enumerate(row)
    }


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["$1,200", "-$3", "($45)", "$ 6"], [1200, -3, -45, 6]),
        (["1.200,50 €", "-3,00 €", "4 €"], [1200.5, -3, 4]),
        (["USD 1.5", "USD 20"], [1.5, 20]),
        (["12%", "0", "-0.5 %"], [12, 0, -0.5]),
        (["5 kg", "7.5kg"], [5, 7.5]),
        (["1 day", "3 days"], [1, 3]),
        (["(1,200.5)", "30", "(4)"], [-1200.5, 30, -4]),
        (["1.5-", "2", "3"], [-1.5, 2, 3]),
        (["Yes", "no", "YES"], [1, 0, 1]),
        (["TRUE", "FALSE"], [1, 0]),
        (["1970-01-02", "1970-02-01"], [86400, 31 * 86400]),
        (["1970-01-01T01:00:00+01:00", "1970-01-01T00:00:01.5Z"], [0, 1.5]),
        (["13/01/1970 00:01", "02/01/1970 00:00"], [12 * 86400 + 60, 86400]),
        (["1/13/1970 12:01 AM", "1/2/1970 1:00 PM"], [12 * 86400 + 60, 86400 + 13 * 3600]),
        (["08:00", "23:59:30"], [28800, 86370]),
    ],
    ids=lambda value: value[0] if isinstance(value[0], str) else "",
)
def test_a_spelling_of_numbers(cells, numbers):
    frame = pd.DataFrame({"x": cells})
    named = frame.set_axis([*"abcd"][: len(cells)])
    bodies = [named.to_csv(sep=sep) for sep in ",\t;"]
    bodies += [frame.to_csv(index=False), frame.to_csv(index=False, header=False)]
    bodies += [frame.to_json(orient="records"), written(named.to_excel)]
    for body in bodies:
        assert values(body) == [[number] for number in numbers], body
    assert values(written(frame.to_parquet), role=("x:number",)) == [[each] for each in numbers]


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        (["5 kg", "300 g", "6 kg"], 1),
        (["$5", "$6", "€7"], 2),
        (["5%", "0.5", "7%"], 1),
        (["5", "6", "7 kg"], 2),
        (["2026-02-27", "2026-02-28", "2026-02-30"], 2),
        (["01/02/2026", "03/04/2026"], 0),
        (["[1 2]", "[3 4]", "[5 6]", "[7]"], 3),
    ],
)
def test_a_cell_unlike_its_column_is_refused(cells, row):
    with pytest.raises(InputError) as fault:
        read("x,k\n" + "".join(f"{cell},a\n" for cell in cells), missing="error")
    assert (fault.value.row, fault.value.column) == (row, 0)


def test_a_vector_that_numpy_cut_short_is_refused():
    frame = pd.DataFrame({"v": list(np.random.default_rng(0).random((3, 2000)))})
    with pytest.raises(InputError, match="cuts long ones short"):
        read(frame.to_csv(), columns="v")


def test_typed_numbers_keep_out_of_the_decimal_vote():
    rows = [["x", "y"], [1.234, "1,5"], [2.501, "2,25"], ["3,5", 7.125]]
    for body in (json.dumps(rows), workbook(s=sheet_of(*rows))):
        assert values(body) == [[1.234, 1.5], [2.501, 2.25], [3.5, 7.125]]


@pytest.mark.parametrize("digits", [["00120", "12000"], ["9007199254740993", "9007199254740992"]])
def test_digit_strings_are_not_rounded_or_clustered(digits):
    frame = pd.DataFrame({"code": digits, "x": [1.5, 2.5]})
    for body in (frame.to_csv(index=False), frame.to_json(orient="records")):
        dataset = read(body).dataset
        assert (dataset.names, dataset.columns) == (digits, ["x"])


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=1/3"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_row_of_errors_in_a_workbook_is_a_row(cell, row):
    rows = [[1, 2], [3, 4]]
    rows.insert(row, [cell, cell])
    with pytest.raises(InputError) as fault:
        read(workbook(s=sheet_of(["x", "y"], *rows)), missing="error")
    assert (fault.value.row, fault.value.line) == (row, row + 2)


def test_a_sheet_of_notes_is_passed_over():
    notes = sheet_of(["About"], ["Made", datetime(2026, 1, 1)], ["Ask Ann"])
    upload = read(workbook(notes=notes, data=sheet_of(["x"], [1], [2])))
    assert (upload.reading["sheet"], upload.warnings[0].code) == ("data", "sheet_guessed")


def test_parquet_columns_of_other_types_are_attributes():
    upload = read(
        as_parquet(
            key=[b"\xff\x00", b"\xff\x01"],
            nothing=[None, None],
            nested=[{"a": 1}, {"a": 1}],
            words=[["a"], ["a"]],
            grade=pa.array(["1", "1"]).dictionary_encode(),
            x=[Decimal("0.1"), Decimal("1.234")],
        )
    )
    assert upload.dataset.data.values.tolist() == [[0.1], [1.234]]
    assert upload.dataset.names == ["ff00", "ff01"]
    assert upload.table.attributes == ["nothing", "nested", "words", "grade"]


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ("tag,x\n#a,1\nb,2\n#c,3\n", ["#a", "b", "#c"]),
        ("tag,x\n#a,1\n#b,2\n# a remark\n#c,3\n", ["#a", "#b", "#c"]),
        ("#1,1\n#2,2\n#3,3\n", ["#1", "#2", "#3"]),
        ("#a,1\n#b,2\n#c,3\n", ["#a", "#b", "#c"]),
        ("#tag,x\n#a,1\n%b,2\n//c,3\n", ["#a", "%b", "//c"]),
        ("tag,x\n#a,$1\nb,$2\n#c,$3\n", ["#a", "b", "#c"]),
        ("tag,x\na,1\n#b,NA\nc,3\n", ["a", "#b", "c"]),
    ],
)
def test_a_name_may_start_with_a_comment_mark(body, names):
    dataset = read(body, missing="mean").dataset
    assert (dataset.names, dataset.data.values.ravel().tolist()) == (names, [1, 2, 3])


@pytest.mark.parametrize(
    "header",
    [
        "s,400,450,500",
        "s,2019,2021,2020",
        "s,1,2,3",
        "s,age,2020,2021",
        "s,1100.5,1098.2,1090.1",
        "s,400 nm,450 nm,500 nm",
        "s,25%,50%,75%",
        "s,2026-01-01,2026-02-01,2026-03-01",
        "#s,400,450,500",
        ",7,30,12",
    ],
)
def test_a_header_that_looks_like_values(header):
    dataset = read(f"{header}\na,0.11,0.52,0.33\nb,0.7,0.12,0.9\nc,0.2,0.5,0.1\n").dataset
    assert (dataset.columns, dataset.names) == (header.split(",")[1:], ["a", "b", "c"])


@pytest.mark.parametrize(
    "body",
    [
        "1,2,3,4,5\n2,3,1,5,4\n5,1,2,4,3\n",
        "1,2,3\n4,5,6\n7,8,9\n",
        "a,1,2\nb,1.5,2.5\nc,3.5,4.5\n",
        "0,0\n0.5,0.1\n9.5,9.1\n",
    ],
)
def test_ordinary_first_rows_stay_values(body):
    assert (len(values(body)), codes(body)) == (3, [])


def test_a_row_that_is_commented_out_is_named():
    body = "a,b\n1,2\n#3,4\n# a remark\n5,6\n"
    assert (values(body), codes(body)) == ([[1, 2], [5, 6]], ["lines_skipped"])


def test_json_rows_under_a_header_of_numbers():
    body = json.dumps([["s", 400, 450, 500], ["a", 0.1, 0.2, 0.1], ["b", 0.3, 0.1, 0.2]])
    assert (len(values(body)), codes(body)) == (2, ["header_guessed"])


def test_a_doubtful_first_row_is_kept_and_named():
    body = "900,700\n" + "0.1,0.2\n0.3,0.1\n" * 2
    assert (len(values(body)), codes(body)) == (5, ["header_guessed"])


@pytest.mark.parametrize(
    "body",
    [
        "a,b\nx,y\nz,y\n",
        "at,in\nFlat 3 B,York\nNo 4 High St,Ely\nUnit 7 A,Ely\n",
        "a\tb\tc\nx\t\t\nz\ty\t\nz\ty\tw\n",
    ],
)
def test_a_table_of_text_is_not_taken_for_strings(body):
    assert read(body).dataset.kind == "mixed"


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({"columns": "e?"}, ["e0", "e1", "e*"]),
        ({"columns": "e*"}, ["e*"]),
        ({"columns": "*"}, ["e0", "e1", "e*", "a, b", "w[g]", "kind"]),
        ({"columns": "*", "exclude": "e?,kind"}, ["a, b", "w[g]"]),
        ({"columns": "a, b,*[g]"}, ["a, b", "w[g]"]),
        ({"exclude": "e0,2"}, ["e*", "a, b", "w[g]"]),
    ],
)
def test_names_and_patterns(options, columns):
    body = 'who,e0,e1,e*,"a, b",w[g],kind\np,1,2,3,4,5,x\nq,7,1,9,2,3,x\n'
    assert read(body, **options).dataset.columns == columns


def test_categories_are_numbered_and_their_gaps_filled_with_the_commonest():
    data = read("x,k\n1,b\n2,a\n3,\n4,a\n", columns="*", missing="mean").dataset.data
    assert (data.values[:, 1].tolist(), data.is_category.tolist()) == ([1, 0, 0, 0], [False, True])


def test_gaps_are_kept_only_if_there_are_any():
    bodies = "x,y\n1,2\n3,4\n", "x,y\n1,2\n3,\n"
    assert [read(body, missing="pairwise").dataset.has_gaps for body in bodies] == [False, True]


@pytest.mark.parametrize(
    ("missing", "rows", "names"),
    [("drop", [[1, 5], [3, 9]], ["a", "c"]), ("mean", [[1, 5], [2, 7], [3, 9]], ["a", "b", "c"])],
)
def test_the_items_of_a_transposed_table_are_its_columns(missing, rows, names):
    dataset = read("gene,a,b,c\ng,1,2,3\ng,5,,9\n", transpose=True, missing=missing).dataset
    assert (dataset.data.values.tolist(), dataset.names) == (rows, names)
    assert dataset.columns == ["g", "g"]


def test_only_what_the_data_lacks_is_kept_beside_it():
    body = 'who,x,cost,v,zip,n\np,1.5,$1,"[1, 2]",01234,7\nq,2.5,$2,"[3, 4]",01234,8\n'
    kept = [
        (*column[:3], column.cells and column.cells.to_pylist())
        for column in read(body, exclude="n").table.columns
    ]
    assert kept == [
        ("who", "name", None, ["p", "q"]),
        ("x", "feature", (0, 1), None),
        ("cost", "feature", (1, 2), ["$1", "$2"]),
        ("v", "feature", (2, 4), None),
        ("zip", "attribute", None, ["01234", "01234"]),
        ("n", "attribute", None, [7, 8]),
    ]


def test_dropped_rows_are_kept_in_the_table():
    upload = read("x,y,w\n1,2,1\n3,,1\n5,6,\n7,8,2\n", missing="drop", weight_column="w")
    assert (upload.table.rows.tolist(), upload.dataset.weights.tolist()) == ([0, 3], [1, 2])
    assert [column.cells.to_pylist() for column in upload.table.columns] == [
        [1, 3, 5, 7],
        [2, None, 6, 8],
        [1, 1, None, 2],
    ]


@pytest.mark.parametrize(("one", "zero"), [("$1", "$0"), ("1%", "0%"), ("yes", "no")])
def test_a_gap_among_amounts_is_a_gap_like_any_other(one, zero):
    body = f"x,y,spelt\n1.5,2,{one}\n3.5,4,\n0.5,9,{zero}\n"
    with pytest.raises(InputError, match="'spelt' is empty") as refusal:
        read(body, missing="error")
    assert values(body, **refusal.value.fixes[-1].read) == [[1.5, 2], [3.5, 4], [0.5, 9]]
    assert values(body, missing="mean") == [[1.5, 2, 1], [3.5, 4, 0.5], [0.5, 9, 0]]


def test_a_refusal_counts_the_gaps_of_amounts_too():
    with pytest.raises(InputError) as refusal:
        read("x,price\n1.5,$1\n,$2\n2.5,\n3.5,$4\n0.5,$9\n", missing="error")
    assert refusal.value.fixes[0].label == "Leave out the 2 rows with gaps"


def test_gapped_amounts_alone_are_refused():
    with pytest.raises(InputError, match="price"):
        read("item,price\na,$1\nb,\nc,$4\n", missing="error")
