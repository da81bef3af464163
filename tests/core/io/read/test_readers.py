import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dendrocut.data.errors import InputError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.io.read.json.dataset import FIELDS
from dendrocut_service.http.schemas.datasets import InlineData
from dendrocut_workers.model.dataset import hashes_of
from tests.service.calls import npy_bytes, random_points, text_bytes

TABLE = [[1, 2.5], [-3, 40]]
QUICK = settings(max_examples=100, deadline=None, derandomize=True, database=None)


def read(body, **options):
    return read_file(io.BytesIO(body), ReadingOptions(**options), Limits()).dataset


def place_of_fault(body):
    with pytest.raises(InputError) as caught:
        read(body, **({} if body.startswith(b"{") else {"missing": "error"}))
    return caught.value.line, caught.value.row, caught.value.column


@pytest.mark.parametrize(
    ("body", "columns"),
    [
        (b"1,2.5\n-3,40", None),
        (b"x,y\r\n1,2.5\r\n-3,4e1\r\n\r\n", ["x", "y"]),
        (b"x,y\r1,2.5\r-3,40\r", ["x", "y"]),
        (b'\xef\xbb\xbf"a;b","c,d"\n"1", 2.5\n  \n-3 ,+40\n', ["a;b", "c,d"]),
        (b"\n\nx, cm\ty\n1\t2.5\n-3\t40\n", ["x, cm", "y"]),
        (b"[mm];[kg]\n1;2.5\n-3;40\n", ["[mm]", "[kg]"]),
        (b"   1   2.5 \n  -3 \t 40\n", None),
        (b"x y\n1 2.5\n-3 40\n", ["x", "y"]),
        (b" [[1, 2.5], [-3, 40]]", None),
        (b'{"points": [[1, 2.5], [-3, 40]], "columns": ["x", "y"], "names": null}', ["x", "y"]),
    ],
)
def test_layouts_give_the_same_table(body, columns):
    dataset = read(body)
    assert dataset.data.values.tolist() == TABLE
    assert dataset.columns == columns


def test_options_override_the_guesses():
    dataset = read(b"2020|2021\n1|2.5\n-3|40\n", header=True, delimiter="|")
    assert (dataset.columns, dataset.data.values.tolist()) == (["2020", "2021"], TABLE)


@QUICK
@given(
    arrays(
        np.float64,
        st.tuples(st.integers(2, 6), st.integers(1, 6)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    )
)
def test_every_format_reads_floats_exactly(points):
    as_json = json.dumps({"points": points.tolist()}).encode()
    for body in (text_bytes(points), text_bytes(points, "  "), as_json, npy_bytes(points)):
        np.testing.assert_array_equal(read(body).data.values, points)


@pytest.mark.parametrize(
    "points",
    [
        [[-1, 0.5, 1], [0, 0, 0], [0, 0, 0]],
        [[1, 2, 3], [0, 0, 0], [0, 0, 0]],
        [[5.5, 6.5, 7.5], [0, 0, 0], [0, 0, 1]],
        [[0.5, 1, 1.5, 2, 2.5], [0, 0, 0, 0, 0]],
        [[7.5, 8, 1e9], [0.1, 0.5, 0.3], [0.2, 0.6, 0.4]],
    ],
)
def test_a_first_row_that_only_chances_to_rise_is_no_header(points):
    body = "\n".join(", ".join(f"{value:g}" for value in row) for row in points)
    assert read(body.encode()).data.values.tolist() == points


@pytest.mark.parametrize("dtype", ["?", "u1", "<i2", ">i8", "f2", "f4", ">f8", "g"])
@pytest.mark.parametrize("order", "CF")
def test_npy_of_any_real_dtype_and_order(dtype, order):
    array = np.array([[1, 0, 1], [0, 0, 1]], dtype=dtype, order=order)
    assert hashes_of(read(npy_bytes(array))) == hashes_of(read(b"1,0,1\n0,0,1"))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (npy_bytes(np.array([[1, None]])), "object"),
        (npy_bytes(np.array([[1j]])), "complex"),
        (npy_bytes(np.zeros((2, 2, 2))), "shape"),
        (npy_bytes(np.zeros((0, 2))), "shape"),
        (npy_bytes(np.zeros((3, 2)))[:-1], "promises"),
        (npy_bytes(np.zeros((3, 2)))[:40], "damaged"),
        (b"", "empty"),
        (b"x,y\n", "no rows"),
        (b"\x1f\x8b\x08\x00", "gzip file is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a picture"),
        (b"PK\x03\x04 and so on", "xlsx"),
        (b"PAR1\0\0", "Parquet"),
        (b'{"pionts": [[1]]}', "Did you mean 'points'"),
        (b'{"points": [[1]], "names": ["a", "b"]}', "2 entries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused_with_the_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        read(body)


@pytest.mark.parametrize("cell", ["", "NA", "nan", "inf", "1e999", "x", "1_0", "0x1", "true"])
def test_a_bad_text_cell_is_placed(cell):
    assert place_of_fault(f"a,b\n1,2\n\n3,{cell}\n".encode()) == (4, 1, 1)


@pytest.mark.parametrize("cell", ["null", '"2"', "true", "[2]", "{}", "1e999", "NaN", "-Infinity"])
def test_a_bad_json_cell_is_placed(cell):
    assert place_of_fault(f'{{"points": [[1, 2], [3, {cell}]]}}'.encode()) == (None, 1, 1)


@pytest.mark.parametrize(
    ("body", "place"),
    [
        (b"1,2\n3\n", (2, 1, 1)),
        (b"1 2\n3 4 5\n", (2, 1, 2)),
        (b"1,x\n3,4\n", (1, 0, 1)),
        (b"NA,NA\n3,4\n", (1, 0, 0)),
        (b"1.2.3\n4\n", (1, 0, 0)),
        (b"1;2\n3,4\n5,6\n", (1, 0, 0)),
        (b"1 2\n3,4\n", (2, 1, 1)),
        (b"1\t2\t3\n4\t\t6\n", (2, 1, 1)),
        (b'{"points": [1, 2]}', (None, 0, None)),
        (b'{"points": [[1], [2]], "weights": [1, null]}', (None, 1, None)),
        (npy_bytes(np.array([[1, 2], [np.nan, 4]])), (None, 1, 0)),
    ],
)
def test_other_faults_are_placed(body, place):
    assert place_of_fault(body) == place


@pytest.mark.slow
def test_rows_and_lines_are_counted_across_blocks():
    points = random_points(1, n=120_000, d=2)
    text, as_json = b"x,y\n" + text_bytes(points), json.dumps(points.tolist()).encode()
    for body in (text, as_json):
        np.testing.assert_array_equal(read(body).data.values, points)
    assert place_of_fault(text + b"1,?\n") == (120_002, 120_000, 1)
    assert place_of_fault(as_json[:-1] + b", [1, null]]") == (None, 120_000, 1)


def test_the_published_fields_are_those_that_are_read():
    assert set(InlineData.model_fields) == set(FIELDS)
