"""Delimited matrices with one triangle filled, whose ragged lines look like no table."""

import io
import math
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import BinaryIO

from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.decoding import Line, filled_lines, lines_of
from dendrocut.io.read.text.declared import admit_body, read_body, split_cells

_TRIED_ROWS = 3


def read_triangle(file: BinaryIO, sample: Sequence[str], options: ReadingOptions) -> Table | None:
    """None if it is no such matrix. Unless asked for, one needs its names along both sides."""
    head = list(islice(filled_lines(sample, "# "), _TRIED_ROWS + 1))
    for delimiter in options.delimiter or "\t;,":
        try:
            rows = [[cell.strip() for cell in split_cells(line, delimiter)] for line in head]
        except FileError:
            continue
        names = _names(rows) if options.header is not False else None
        is_bare = options.kind == "distances" and not options.header
        if not (names or is_bare) or not _is_staircase(rows[1:] if names else rows):
            continue
        size = file.seek(0, io.SEEK_END)
        lines = islice(filled_lines(lines_of(file), "# "), 2 * math.isqrt(size) + 4)
        widths = [len(split_cells(line, delimiter)) for line in lines]
        width = len(names) if names else max(widths)
        # Short lines are padded, which must not make a small file vast.
        if abs(len(widths) - width) <= 1 and width**2 <= 4 * size:
            admit_body(width, width, 0, size, options)
            return _read(file, delimiter, names, width)
    return None


def _names(rows: list[list[str]]) -> list[str] | None:
    """The header, with a cell above the rows' names, if those repeat it."""
    below = [row[0] for row in rows[1:]]
    if len(below) < _TRIED_ROWS:
        return None
    for header in (rows[0], ["", *rows[0]]):
        if below == header[1 : _TRIED_ROWS + 1]:
            return header
    # Without the row or column that the diagonal's absence leaves empty.
    columns = rows[0][1:]
    is_shifted = below[:-1] == columns[1:_TRIED_ROWS] or below[1:] == columns[: _TRIED_ROWS - 1]
    return rows[0] if is_shifted else None


def _is_staircase(rows: list[list[str]]) -> bool:
    counts = [sum(cell not in ("", "-", "NA") for cell in row) for row in rows]
    steps = {below - above for above, below in pairwise(counts)}
    return len(rows) >= _TRIED_ROWS and steps in ({1}, {-1})


def _read(file: BinaryIO, delimiter: str, names: list[str] | None, width: int) -> Table:
    def split(line: Line) -> list[str]:
        cells = split_cells(line, delimiter)
        return cells + [""] * (width - len(cells))

    lines = islice(filled_lines(lines_of(file), "# "), bool(names), None)
    table = read_body(lines, split, names or [""] * width, (), "table")
    table.names = names
    table.reading["delimiter"] = delimiter
    return table
