"""Weka's attribute-relation file format, with dense or sparse rows.

SciPy's reader takes neither sparse rows nor strings, and names no line in its errors.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import (
    Line,
)
from dendrocut.io.read.census import count_rows
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.declared import admit_body, read_body
from dendrocut.io.source_table import Cells

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(
    rf"\s*@attribute\s++({_QUOTED}|[^\s{{]++)\s*+"
    r"(?:(?P<numeric>numeric|real|integer)\b|(?P<text>string)\b|\{(?P<values>.*)\}"
    rf"|date\b\s*+(?P<pattern>{_QUOTED}|[^\s%]*+))",
    re.IGNORECASE,
)
_CELL = re.compile(rf"\s*+({_QUOTED}|[^,%]*+)\s*+(,|%|$)")
_ENTRY = re.compile(rf"\s*+([0-9]{{1,9}})\s++({_QUOTED}|[^,}}]++)\s*+([,}}])")
_WORD = re.compile(rf"{_QUOTED}|%.*|[^\s,%]++")
_DATE_PART = re.compile(r"'[^']*'|([A-Za-z])\1*")
# Java's letters, which Weka's dates are declared in, as strptime has them.
_DATE_CODES = {
    "yy": "%y", "y": "%Y", "MMMM": "%B", "MMM": "%b", "M": "%m", "d": "%d", "D": "%j",
    "EEEE": "%A", "E": "%a", "H": "%H", "h": "%I", "a": "%p", "m": "%M", "s": "%S", "S": "%f",
    "Z": "%z", "X": "%z", "z": "%Z",
}  # fmt: skip
_SPECIAL = re.compile("['\"%]")
_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t"}


class _Attribute(NamedTuple):
    name: str
    is_numeric: bool
    is_nominal: bool
    default: str
    """What a sparse row leaves out: 0, which for a nominal attribute is its first value."""
    is_string: bool
    date_pattern: str


def is_arff(source: Source) -> bool:
    first = next(source.lines(("%", "#")), None)
    return bool(first and re.match(r"\s*@relation(\s|$)", first.text, re.IGNORECASE))


def read_arff(source: Source) -> Table:
    census, limits, lines = source.census, source.limits, source.lines("%")
    attributes = list(islice(_attributes(lines), limits.max_columns + 1))
    if not attributes:
        raise InputError("The ARFF file declares no attribute.")
    limits.require("max_columns", len(attributes), "The table", "columns")
    start = next(lines, None)
    above = start.number - 1 if start else census.lines
    source.admit_rows(above, comments=b"%")
    rows = max(0, count_rows(source.file, comments=b"%") - len(attributes))
    # Sparse rows are filled in, so a small file can stand for a vast table.
    limits.require_unpacked(rows * len(attributes) * np.float64().itemsize)
    names = [attribute.name for attribute in attributes]
    numeric = {column for column, attribute in enumerate(attributes) if attribute.is_numeric}
    split = partial(_row, defaults=[attribute.default for attribute in attributes])
    defaults = sum(len(attribute.default) for attribute in attributes if attribute.is_nominal)
    admit_body(rows, len(names), len(numeric), census.size + rows * defaults, source.options)
    texts = set(range(len(names))) - numeric
    table = read_body(source.lines("%", above), split, names, numeric, texts)
    for column, attribute in enumerate(attributes):
        if attribute.name.lower() == "class":
            table.marks[column] = "class"
        elif attribute.is_nominal:
            table.marks[column] = "category"
        elif attribute.is_string:
            table.marks[column] = "string"
        elif attribute.date_pattern:
            table.columns[column] = _dates(table, column, attribute.date_pattern)
    return table


def _dates(table: Table, column: int, pattern: str) -> Cells:
    """With the year first, which leaves no doubt about the order."""

    def code(part: re.Match[str]) -> str:
        return _DATE_CODES.get(part[0]) or _DATE_CODES.get(part[1]) or part[0].strip("'")

    form, cells, spelt = _DATE_PART.sub(code, pattern.replace("%", "%%")), table.columns[column], []
    has_date = re.search("%[yYmbBdj]", form)
    for cell in (distinct := cells.unique()).to_pylist():
        try:
            moment = cell and datetime.strptime(cell, form)
        except (ValueError, re.error):
            fault = f"holds {quote(cell)}, but is declared to hold dates as {quote(pattern)}."
            raise table.fault(pc.index(cells, cell).as_py(), column, fault) from None
        spelt.append(moment and str(moment if has_date else moment.time()))
    return pa.array(spelt, pa.string()).take(pc.index_in(cells, distinct))


def _attributes(lines: Iterator[Line]) -> Iterator[_Attribute]:
    for line in lines:
        keyword = line.text.split(None, 1)[0].lower()
        if keyword == "@data":
            return
        if keyword == "@relation" or keyword.startswith("#"):
            continue
        if not (found := _ATTRIBUTE.match(line.text)):
            raise FileError(
                f"Line {line.number} is {quote(line.text)}, but must be @data or an @attribute "
                "that is numeric, nominal, a string or a date.",
                line=line.number,
            )
        first = _CELL.match(found["values"] or ("0" if found["numeric"] else ""))
        default = _unquoted(first[1]) if first else ""
        yield _Attribute(
            _unquoted(found[1]),
            bool(found["numeric"]),
            bool(found["values"]),
            default,
            bool(found["text"]),
            _unquoted(found["pattern"] or ""),
        )


def _row(line: Line, defaults: list[str]) -> list[str]:
    text = line.text.strip()
    if text.startswith("{"):
        return _sparse_row(Line(line.number, text), defaults)
    cells = _between_commas(text) if _SPECIAL.search(text) else text.split(",")
    if len(cells) >= len(defaults):
        return cells
    # Tabs and spaces separate cells too, though most files have them only inside a cell.
    words = [_unquoted(word) for word in _WORD.findall(text) if not word.startswith("%")]
    return words if len(words) == len(defaults) or len(cells) == 1 else cells


def _between_commas(text: str) -> list[str]:
    cells, start = [], 0
    while cell := _CELL.match(text, start):
        cells.append(_unquoted(cell[1]))
        if cell[2] != ",":
            break
        start = cell.end()
    return cells


def _sparse_row(line: Line, defaults: list[str]) -> list[str]:
    cells, start = defaults.copy(), 1
    is_closed = line.text[1:].strip() == "}"
    while not is_closed and (entry := _ENTRY.match(line.text, start)):
        if int(entry[1]) >= len(cells):
            break
        cells[int(entry[1])], start, is_closed = _unquoted(entry[2]), entry.end(), entry[3] == "}"
    if not is_closed or line.text[start:].lstrip().startswith(","):
        raise FileError(
            f"Line {line.number} is not a sparse row such as {{0 1.5, 3 yes}}, with indexes "
            f"below {len(cells)} and no weight.",
            line=line.number,
        )
    return cells


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) < 2 or cell[0] not in "'\"" or cell[-1] != cell[0]:
        return cell
    return _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[1]), cell[1:-1])
