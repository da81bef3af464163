"""Tables as Excel workbooks, in which text is never a formula and no number is rounded."""

import io
import textwrap
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.numbers import WHOLE_BELOW
from dendrocut.io.cells.typed import ERRORS
from dendrocut.io.options import OWN_SHEETS
from dendrocut.io.source_table import Cells
from dendrocut.io.write.formats.cells import as_text, flattened, is_number
from dendrocut.runtime.parallel import raise_if_stopped

MOST_ROWS = 1_048_575
"""Under the header."""
MOST_COLUMNS = 16_384
LONGEST_CELL = 32_767

_MOST_DIGITS = 15
_DAY_ZERO = np.datetime64("1899-12-30")
# Excel takes 1900 for a leap year, so earlier days have other numbers or none.
_FIRST_DAY, _END_OF_DAYS = np.datetime64("1900-03-01"), np.datetime64("10000-01-01")
_TIME_FORMATS = {
    "date": "yyyy-mm-dd",
    "timestamp": "yyyy-mm-dd hh:mm:ss",
    "time": "hh:mm:ss",
    "duration": "[h]:mm:ss",
}
"""By the name of Arrow's type."""
_BLOCK_CELLS = 2**16
_LINE_POINTS, _TALLEST_ROW = 15, 409
_ADVICE = "Download the table as CSV or Parquet."

_Typed = Iterator[tuple[str, list[Any]]]
"""A column, split by what its cells are written as. Each list is None in the rows of the others."""


class Field(NamedTuple):
    """A column of a summary."""

    name: str
    values: Sequence[str | float | None]
    width: int
    """In characters. Longer text is wrapped."""
    number_format: str = "#,##0"


class Summary(NamedTuple):
    """A second sheet, which is made for people to read and to print."""

    fields: Sequence[Field]
    notes: Sequence[str]


class _Unrounded(float):
    """XlsxWriter formats a number with 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return repr(self)


def require_rows_fit(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, but an Excel sheet holds {MOST_ROWS:,} under its "
            f"header. {_ADVICE}"
        )


def xlsx(table: pa.Table, summary: Summary | None = None) -> bytes:
    """The table's bold header stays in view. Its rows wait on disk until they are zipped."""
    require_rows_fit(len(table))
    if table.num_columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {table.num_columns:,} columns, but an Excel sheet holds "
            f"{MOST_COLUMNS:,}. {_ADVICE}"
        )
    file, options = io.BytesIO(), {"constant_memory": True, "use_zip64": True}
    try:
        with TemporaryDirectory() as folder, Workbook(file, options | {"tmpdir": folder}) as book:
            book.set_properties({"created": datetime(1980, 1, 1)})  # Equal tables give equal files.
            _fill(book, flattened(table))
            if summary:
                _sum_up(book, summary)
    except FileCreateError as error:
        raise error.args[0] from None  # The system's own error, by which callers know a full disk.
    return file.getvalue()


def _fill(book: Workbook, table: pa.Table) -> None:
    sheet, bold = book.add_worksheet(OWN_SHEETS[0]), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for place, field in enumerate(table.schema):
        # A date in too narrow a column shows as ####.
        least = 20 if pa.types.is_timestamp(field.type) or pa.types.is_union(field.type) else 11
        sheet.set_column(place, place, min(40, max(least, len(field.name) + 3)))
        sheet.write_string(0, place, field.name, bold)

    def write_text(line: int, place: int, text: str) -> None:
        if sheet.write_string(line, place, text):
            raise InputError(
                f"Row {line - 1} of {quote(table.column_names[place])} has "
                f"{len(text.encode('utf-16-le')) // 2:,} characters, but an Excel cell holds "
                f"{LONGEST_CELL:,}. {_ADVICE}",
                row=line - 1,
            )

    def write_error(line: int, place: int, code: str) -> None:
        try:
            sheet.write_error(line, place, code)
        except ValueError:  # Such as #SPILL!, which the format holds only as a formula's result.
            write_text(line, place, code)

    writers: dict[str, Callable[[int, int, Any], object]] = {
        "text": write_text,
        "number": sheet.write_number,
        "boolean": sheet.write_boolean,
        "error": write_error,
    }
    for kind, code in _TIME_FORMATS.items():
        writers[kind] = partial(
            sheet.write_number, cell_format=book.add_format({"num_format": code})
        )

    step = _BLOCK_CELLS // table.num_columns
    for start in range(0, len(table), step):
        raise_if_stopped()
        block = table.slice(start, step)
        parts = [
            (writers[kind], place, values)
            for place, cells in enumerate(block.columns)
            for kind, values in _typed(cells.combine_chunks())
        ]
        for row in range(len(block)):
            for write, place, values in parts:
                if (value := values[row]) is not None:
                    write(1 + start + row, place, value)


def _sum_up(book: Workbook, summary: Summary) -> None:
    sheet, fields = book.add_worksheet(OWN_SHEETS[1]), summary.fields
    sheet.freeze_panes(1, 0)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    styles, plain = [], {"valign": "top", "text_wrap": True, "bottom": 1, "bottom_color": "#cccccc"}
    for place, field in enumerate(fields):
        is_text = any(isinstance(value, str) for value in field.values)
        style = plain | {"align": "left" if is_text else "right", "indent": 1}
        sheet.set_column(place, place, field.width + 2)
        header = book.add_format(style | {"bold": True, "bg_color": "#e8eef4"})
        sheet.write_string(0, place, field.name, header)
        styles.append(book.add_format(style | {"num_format": field.number_format}))
    lines = list(zip(*(field.values for field in fields), strict=True))
    for line, values in enumerate(lines, 1):
        # Not every program fits a row's height to its wrapped text.
        height = _LINE_POINTS * (max(map(_line_count, values, fields)) + 0.5)
        sheet.set_row(line, min(height, _TALLEST_ROW))
        for place, (value, cell_format) in enumerate(zip(values, styles, strict=True)):
            if isinstance(value, str):
                sheet.write_string(line, place, value[: LONGEST_CELL // 2], cell_format)
            else:
                sheet.write(line, place, value, cell_format)
    width = sum(field.width for field in fields)
    notes = [part for note in summary.notes for part in textwrap.wrap(note, width)]
    for line, note in enumerate(notes, len(lines) + 2):
        sheet.write_string(line, 0, note)


def _line_count(value: object, field: Field) -> int:
    parts = value.splitlines() if isinstance(value, str) else [""]
    return sum(max(1, len(textwrap.wrap(part, field.width - 2))) for part in parts)


def _typed(cells: Cells) -> _Typed:
    if pa.types.is_union(cells.type):
        for index, part in enumerate(cells.type):
            own = cells.field(index)
            yield from [("error", own.to_pylist())] if part.name == ERRORS else _typed(own)
    elif pa.types.is_boolean(cells.type):
        yield "boolean", cells.to_pylist()
    elif is_number(cells):
        texts = as_text(cells)
        yield from _or_text("number", texts, _are_exact(cells, texts), texts)
    elif pa.types.is_temporal(cells.type) and not getattr(cells.type, "tz", None):
        yield from _times(cells)
    else:
        yield "text", [text or None for text in as_text(cells).to_pylist()]


def _or_text(kind: str, numbers: Cells, fits: Cells, texts: Cells) -> _Typed:
    """What Excel would round, or cannot hold, is text."""
    held = pc.cast(pc.if_else(fits, numbers, None), pa.float64()).to_pylist()
    yield kind, [None if number is None else _Unrounded(number) for number in held]
    if not pc.all(fits).as_py():
        yield "text", pc.if_else(fits, None, texts).to_pylist()


def _are_exact(numbers: Cells, texts: Cells) -> Cells:
    if pa.types.is_floating(numbers.type):
        return pc.is_finite(pc.cast(numbers, pa.float64()))
    if pa.types.is_integer(numbers.type):
        return pc.less(pc.abs(pc.cast(numbers, pa.float64(), safe=False)), WHOLE_BELOW)
    digits = pc.replace_substring(
        pc.replace_substring_regex(texts, r"(\.[0-9]*?)0*$", r"\1"), ".", ""
    )
    return pc.less_equal(pc.utf8_length(pc.utf8_ltrim(digits, "-0")), _MOST_DIGITS)


def _times(cells: Cells) -> _Typed:
    """Excel counts days, to the millisecond, and a format shows them as dates or times."""
    kind = next(name for name in _TIME_FORMATS if str(cells.type).startswith(name))
    texts = as_text(cells)
    if kind == "time":
        ticks = pc.cast(pc.cast(cells, pa.time64("ns")), pa.int64())
        cells = pc.cast(ticks, pa.duration("ns"))
    exact = cells.to_numpy(zero_copy_only=False)
    held = exact.astype(f"{exact.dtype.kind}8[ms]")
    fits = held == exact
    if held.dtype.kind == "M":
        fits &= (held >= _FIRST_DAY) & (held < _END_OF_DAYS)
        held = held - _DAY_ZERO
    return _or_text(kind, pa.array(held / np.timedelta64(1, "D")), pa.array(fits), texts)
