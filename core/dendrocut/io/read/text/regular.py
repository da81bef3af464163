"""Delimited text whose rows all have the same number of cells, as columns of numbers and text."""

import csv
import io
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells

BLOCK_BYTES = 1 << 22
# Arrow's parser takes 4 kB for each column, however short. Up to so many bytes in each, the cells
# take less than that as Python's strings. With fewer columns than these, neither matters.
_SHORT_COLUMN_BYTES, _MANY_COLUMNS = 128, 1000


class Form(NamedTuple):
    width: int
    delimiter: str
    decimal: Decimal
    numeric: frozenset[int]


def regular_columns(content: pa.Buffer, form: Form) -> list[Cells] | None:
    """None if a row has another width, or a cell of a numeric column is no number."""
    is_flat = form.width >= _MANY_COLUMNS and content.size <= _SHORT_COLUMN_BYTES * form.width
    try:
        return _end_to_end(content, form) if is_flat else _side_by_side(content, form)
    except (pa.ArrowInvalid, csv.Error, UnicodeDecodeError):
        return None


def _side_by_side(content: pa.Buffer, form: Form) -> list[Cells]:
    width, delimiter, decimal, numeric = form
    types = {str(c): pa.float64() if c in numeric else pa.string() for c in range(width)}
    columns: list[Cells] = arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(column_names=list(types), block_size=BLOCK_BYTES),
        arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=len(numeric) < width),
        arrow_csv.ConvertOptions(column_types=types, null_values=[], decimal_point=decimal),
    ).columns
    return columns


def _end_to_end(content: pa.Buffer, form: Form) -> list[Cells] | None:
    """The same columns, as slices of one array of numbers and one of text."""
    lines = io.StringIO(content.to_pybytes().decode("utf-8-sig"), newline="")
    rows = [row for row in csv.reader(lines, delimiter=form.delimiter) if row]
    if {len(row) for row in rows} != {form.width}:
        return None

    def joined(columns: list[int]) -> Cells:
        return pa.array([row[column] for column in columns for row in rows], pa.string())

    numeric = [column for column in range(form.width) if column in form.numeric]
    others = [column for column in range(form.width) if column not in form.numeric]
    parts = (numeric, _numbers(joined(numeric), form.decimal)), (others, joined(others))
    slices = {
        column: pa.chunked_array([cells.slice(place * len(rows), len(rows))])
        for columns, cells in parts
        for place, column in enumerate(columns)
    }
    return [slices[column] for column in range(form.width)]


def _numbers(cells: Cells, decimal: Decimal) -> Cells:
    if decimal != ".":
        # Beside another decimal mark, a point makes a cell no number.
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), decimal, ".")
    return pc.cast(pc.ascii_trim(cells, " \t"), pa.float64())
