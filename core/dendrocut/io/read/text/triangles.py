"""Delimited matrices with one triangle filled, whose ragged lines look like no table."""

import math
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import Line, filled_lines
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.declared import admit_body, read_body, split_cells

_TRIED_ROWS = 3


class _Triangle(NamedTuple):
    delimiter: str
    names: list[str] | None
    width: int


def is_triangle(source: Source) -> bool:
    return source.options.kind in (None, "distances") and bool(_find(source))


def read_triangle(source: Source) -> Table:
    found = _find(source)
    assert found, "It was recognised."
    delimiter, names, width = found

    def split(line: Line) -> list[str]:
        cells = split_cells(line, delimiter)
        return cells + [""] * (width - len(cells))

    admit_body(width, width, 0, source.census.size, source.options)
    table = read_body(islice(source.lines("# "), bool(names), None), split, [""] * width, ())
    return replace(table, names=names, reading={"delimiter": delimiter}, kind="distances")


def _find(source: Source) -> _Triangle | None:
    """Unless it is asked for, such a matrix needs its names along both sides."""
    options, size = source.options, source.census.size
    head = list(islice(filled_lines(source.sample, "# "), _TRIED_ROWS + 1))
    for delimiter in options.delimiter or "\t;,":
        try:
            rows = [[cell.strip() for cell in split_cells(line, delimiter)] for line in head]
        except FileError:
            continue
        names = _names(rows) if options.header is not False else None
        is_bare = options.kind == "distances" and not options.header
        if not (names or is_bare) or not _is_staircase(rows[1:] if names else rows):
            continue
        lines = islice(source.lines("# "), 2 * math.isqrt(size) + 4)
        widths = [len(names or split_cells(line, delimiter)) for line in lines]
        # Short lines are padded, which must not make a small file vast.
        if abs(len(widths) - (width := max(widths))) <= 1 and width**2 <= 4 * size:
            return _Triangle(delimiter, names, width)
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
