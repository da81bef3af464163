"""Tables as people keep them: with notes, totals, stacked headers and stray quotes."""

import io

import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

from tests.core.io.read.samples import dense, read, refusal, written

SHOPS = "shop,sales,staff\nnorth,10,2\nsouth,12,3\neast,90,9\nwest,95,8\n"
VALUES = [[10, 2], [12, 3], [90, 9], [95, 8]]


def codes(upload):
    return [warning.code for warning in upload.warnings]


def strings(upload):
    data = upload.dataset.data
    text = "".join(map(chr, data.symbols))
    return [text[start:stop] for start, stop in zip(data.offsets, data.offsets[1:], strict=False)]


def workbook(rows, results=None):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
        for line, result in enumerate(results or (), 1):
            sheet.write_formula(line, 2, "=A2-B2", None, result)
    return file.getvalue()


@pytest.mark.parametrize("name", ['"Big deal', '"Big" "deal'])
@pytest.mark.parametrize("later", ["desk", '24" monitor', 'monitor 24"', '"a, b"'])
@pytest.mark.parametrize("mark", "\t,")
def test_a_stray_quote_swallows_no_rows(name, later, mark):
    names = ["lamp", name, *(f"r{row}" for row in range(300)), later, "last"]
    lines = [f"{each}{mark}{row}.5{mark}2\n" for row, each in enumerate(names)]
    upload = read(f"name{mark}a{mark}b\n" + "".join(lines))
    assert dense(upload)[:, 0].tolist() == [row + 0.5 for row in range(len(names))]


def test_a_stray_quote_in_the_last_column_swallows_no_rows():
    assert dense(read('a,b,note\n1.5,2,ok\n3,4,"odd\n5,6,ok\n')).tolist() == [
        [1.5, 2],
        [3, 4],
        [5, 6],
    ]


def test_an_empty_column_of_a_tsv_moves_no_other():
    assert read("shop\ta\tb\n\t1.5\t2\n\t3\t4.5\n\t5\t1\n").dataset.columns == ["a", "b"]


def test_a_quoted_cell_may_have_lines_and_commas():
    upload = read('address,x\n"1 Main St, Flat 2\nYork, UK",1.5\n"Ely",2.5\n')
    assert upload.dataset.names == ["1 Main St, Flat 2\nYork, UK", "Ely"]


@pytest.mark.parametrize(
    "ending", ["Total,207,22", "Summe,207,22", ",207,22", "Total,207,22\nAverage,51.75,5.5"]
)
def test_totals_are_left_out(ending):
    upload = read(SHOPS + ending)
    assert dense(upload).tolist() == VALUES
    assert codes(upload) == ["totals_left_out"]


def test_a_total_may_come_first_or_be_in_a_workbook():
    assert dense(read(SHOPS.replace("north", "World,207,22\nnorth"))).tolist() == VALUES
    assert dense(read(workbook([["a", "b"], *VALUES, ["Total", 22]]))).tolist() == VALUES


@pytest.mark.parametrize(
    "body",
    ["p,x,y\na,0,0\nb,1,0\nc,0,1\nd,1,1\n", "x,y\n1,1\n2,2\n3,3\n6,6\n", SHOPS + "Total Wine,40,1"],
)
def test_a_row_that_is_no_total_stays(body):
    assert read(body).dataset.data.n == len(body.splitlines()) - 1


@pytest.mark.parametrize(
    "note", ["Source: our tills,,", "(4 rows)", "\nAll sales are in pounds\nDraft"]
)
def test_notes_below_are_skipped(note):
    upload = read(SHOPS + note)
    assert dense(upload).tolist() == VALUES
    assert codes(upload) == ["lines_skipped"]


def test_a_last_row_of_gaps_is_no_note():
    assert read(SHOPS + "centre,,\n", missing="mean").dataset.data.n == 5


def test_notes_beside_are_skipped():
    rows = [["sales", "staff", None, "Key"], [10, 2, None, "mean", 51.75], *VALUES[1:]]
    upload = read(workbook(rows))
    assert dense(upload).tolist() == VALUES
    assert codes(upload) == ["notes_skipped"]


def test_geo_describes_its_samples_above_the_table():
    body = (
        '!Sample_title\t"a"\t"b"\n!Sample_taxid\t"9606"\t"9606"\n!series_matrix_table_begin\n'
        '"ID_REF"\t"GSM1"\t"GSM2"\n"p0"\t8.5\t3\n"p1"\t2\t4.5\n!series_matrix_table_end\n'
    )
    assert dense(read(body)).tolist() == [[8.5, 3], [2, 4.5]]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("id,Rank,,Age\n,tea,milk,Response", ["Rank: tea", "Rank: milk", "Age"]),
        ("id,Rank,,Age\n,tea,milk,", ["Rank: tea", "Rank: milk", "Age"]),
        (",Before,,After\nname,x,y,x", ["Before: x", "Before: y", "After"]),
        ("name,A,A,B\n,x,y,x", ["A: x", "A: y", "B"]),
        ("name,a,b,c\n,cm,cm,kg", ["a", "b", "c"]),
        ("Author,Ann\n,a,b,c", ["a", "b", "c"]),
    ],
)
def test_two_header_rows(header, names):
    upload = read(header + "\np,1.5,2.5,3.5\nq,4.5,5.5,6.5\nr,9.5,1.5,2.5\n")
    assert (upload.dataset.columns, upload.dataset.data.n) == (names, 3)


def test_a_column_of_sentences():
    upload = read('text\nMy card is lost\n"Hello, is it ""lost""?\nPlease say"\nHow do I top up?\n')
    assert strings(upload) == [
        "My card is lost",
        'Hello, is it "lost"?\nPlease say',
        "How do I top up?",
    ]
    assert strings(read("oak\nelm\nash\nsilver birch\n"))[0] == "oak"


def test_a_computed_zero_is_a_zero():
    upload = read(workbook([["a", "b", "c"], [2, 2], [5, 3]], results=[0, 2]))
    assert dense(upload).tolist() == [[2, 2, 0], [5, 3, 2]]


def test_arff_declares_its_dates_and_may_be_split_by_tabs():
    body = (
        "@relation r\n@attribute name string\n@attribute at date 'MM/dd/yy'\n@attribute x real\n"
        "@data\n'a b'\t01/02/70\t1\n'c, d'\t02/01/70\t2 % two\n"
    )
    assert dense(read(body, columns="at,x")).tolist() == [[86_400, 1], [31 * 86_400, 2]]
    assert refusal(body + "e\t1970\t3\n").line == 8


def test_fortran_exponents():
    body = "%%MatrixMarket matrix array real general\n2 1\n1.5D+01\n2d-1\n"
    assert dense(read(body)).tolist() == [[15], [0.2]]


def test_nested_nanoseconds():
    times = pa.array([[1], [2]], pa.list_(pa.timestamp("ns")))
    body = written(lambda file: parquet.write_table(pa.table({"x": [1.5, 2], "at": times}), file))
    assert dense(read(body)).tolist() == [[1.5], [2]]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"%PDF-1.4\n1 0 obj\n", "a PDF"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0", "a picture (jpg)"),
        (b'<?xml version="1.0"?>\n<svg width="1">', "a picture (svg)"),
    ],
)
def test_a_file_with_nothing_to_cluster_is_named(body, cause):
    assert cause in str(refusal(body))


def test_text_may_start_like_a_picture():
    assert read("BMI,age\n21.5,30\n25,40\n").dataset.columns == ["BMI", "age"]
