"""Files of a few rows and very many columns are read without Arrow's parser, but as it would."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

from dendrocut.io.read.text.regular import Form, regular_columns
from tests.core.io.read.samples import read, refusal

WIDTH = 1000
CELLS = [
    *(
        "1.5",
        "1,5",
        "-1e-3",
        "+2",
        " 7\t",
        "",
        " ",
        "nan",
        "-Infinity",
        "0x1f",
        "1_0",
        "1e999",
        "٣",
    ),
    *('"8"', '""', '"a;b"', '"a""b"c', 'a"b', ' "a"', '"a\r\nb"', '"open', "1;2", "1\n", "é\0"),
]


@pytest.mark.parametrize(("decimal", "line_end"), [(".", "\n"), (",", "\r\n\r\n")])
@pytest.mark.parametrize("odd_column", [0, 1, WIDTH - 1])
def test_the_columns_are_those_of_arrows_parser(odd_column, decimal, line_end):
    numeric = frozenset(range(1, WIDTH - 1))
    types = {str(c): pa.float64() if c in numeric else pa.string() for c in range(WIDTH)}
    for cell in CELLS:
        rows = np.arange(3 * WIDTH).reshape(3, WIDTH).astype(str).tolist()
        rows[1][odd_column] = cell
        content = pa.py_buffer(line_end.join(map(";".join, rows)).encode())
        found = regular_columns(content, Form(WIDTH, ";", decimal, numeric))
        try:
            expected = csv.read_csv(
                pa.BufferReader(content),
                csv.ReadOptions(column_names=list(types)),
                csv.ParseOptions(delimiter=";", newlines_in_values=True),
                csv.ConvertOptions(column_types=types, null_values=[], decimal_point=decimal),
            ).columns
        except pa.ArrowInvalid:
            assert found is None, cell
        else:
            assert found is not None, cell
            assert repr([c.to_pylist() for c in found]) == repr([c.to_pylist() for c in expected])


def test_a_flat_file_gives_its_numbers_and_the_place_of_a_fault():
    points = np.random.default_rng(0).normal(size=(3, WIDTH)).round(3)
    lines = [",".join(map(str, row)) for row in points]
    np.testing.assert_array_equal(read("\n".join(lines)).dataset.data.values, points)
    lines[2] = "," + lines[2].partition(",")[2]
    fault = refusal("\n".join(lines), missing="error")
    assert (fault.line, fault.row, fault.column) == (3, 2, 0)
