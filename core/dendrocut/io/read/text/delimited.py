"""CSV, TSV and whitespace-separated text.

The layout comes from the first lines. Arrow then parses the rest, as numbers if it can and as
text if not. Only a file with irregular lines is split in Python.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import Fix
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.numbers import (
    CODE,
    evident_decimal,
    is_number,
    is_text,
    is_word,
)
from dendrocut.io.cells.references import sole_reference
from dendrocut.io.cells.table import Row, Table, text_columns
from dendrocut.io.errors import FileError
from dendrocut.io.options import Decimal, ReadingOptions
from dendrocut.io.read.blocks import (
    blocks_of,
    content_of,
    line_blocks,
    lines_of,
    spooled,
)
from dendrocut.io.read.layout.delimiters import DECLARED_DELIMITER
from dendrocut.io.read.layout.margins import without_margins
from dendrocut.io.read.layout.rows import (
    Layout,
    as_plain_numbers,
    find_layout,
    is_comment,
)
from dendrocut.io.read.layout.sentences import are_sentences
from dendrocut.io.read.layout.splitting import WHITESPACE, single_spaced, split_rows
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.regular import BLOCK_BYTES, Form, regular_columns
from dendrocut.io.source_table import Cells
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

_CODE = re.compile(CODE)
_LONGEST_CODE = 100


def read_delimited(source: Source) -> Table:
    file, census, lines, options = source.file, source.census, source.sample, source.options
    delimiter = source.delimiter or ("\t" if are_sentences(lines) else WHITESPACE)
    sample = list(split_rows(lines, delimiter))
    if sample and DECLARED_DELIMITER.fullmatch(lines[0]):
        del sample[0]
    # The names in pairs are text, even where they look like numbers.
    as_read = replace(options, kind="strings") if options.kind == "pairs" else options
    layout = find_layout(sample, as_read)
    body = list(layout.body(sample))
    _refuse_unclear_commas(layout, body, delimiter, options)
    plain = _plain_columns(layout, body, as_read, cache(partial(_has_codes, file, delimiter)))
    rows = body if plain == layout.numeric else as_plain_numbers(body)
    cells = (row.cells[c] for row in rows for c in layout.numeric if c < len(row.cells))
    evident = options.decimal or evident_decimal(cells)
    decimal = evident or (None if delimiter == ";" else ".")

    extent = _extent(source, layout, body, plain, delimiter)
    as_text = extent._replace(text_columns=layout.width, text_bytes=census.size)
    chunks = layout.width * (1 + census.size // BLOCK_BYTES)
    reserve(costs.csv_parser(census.size, chunks) + costs.table(extent, options))

    regular = file
    if delimiter == WHITESPACE and any(
        single_spaced(line) != line.rstrip("\r\n") for line in lines
    ):
        regular = spooled(_single_spaced_blocks(file), source.cleanup)
    cells_per_line = _cells_per_line(regular, layout, delimiter)
    columns = (
        _parse(regular, layout, cells_per_line, delimiter, decimal, plain) if decimal else None
    )
    is_settled = columns and (evident or plain == layout.numeric)
    reading = {"delimiter": delimiter, "decimal": decimal if is_settled else None}
    if not columns:
        reserve(costs.table(as_text, options) - costs.table(extent, options))
    if not columns and (plain or not decimal):
        columns = _parse(regular, layout, cells_per_line, delimiter, ".", frozenset())
    if not columns:
        filled = (line for line in lines[max(0, layout.first_line - 2) :] if line.strip())
        room = min((_count_cells(line, delimiter) for line in filled), default=0)
        checked = layout.checked(split_rows(lines_of(file), delimiter), room)
        columns = text_columns((row.cells for row in checked), layout.width)

    def line_of(row: int) -> int:
        return next(islice(layout.body(split_rows(lines_of(file), delimiter)), row, None)).line

    table = Table(columns, layout.names, line_of, reading, layout.warnings())
    return without_margins(table, options)


def _extent(
    source: Source, layout: Layout, body: Sequence[Row], plain: frozenset[int], delimiter: str
) -> Extent:
    census, above, blanks = source.census, layout.first_line - 1, delimiter.encode()
    rows = source.admit_rows(above, comments=b"#%/`", blanks=blanks, is_quoted=True)
    if len(plain) == layout.width:
        return Extent(rows, layout.width)
    numbers = sum(len(row.cells[c]) + 1 for row in body for c in plain if c < len(row.cells))
    text_bytes = max(census.size // 8, census.size - rows * numbers // max(1, len(body)))
    return Extent(rows, layout.width, layout.width - len(plain), text_bytes)


def _plain_columns(
    layout: Layout, body: Sequence[Row], options: ReadingOptions, has_codes: Callable[[], bool]
) -> frozenset[int]:
    """Those that Arrow may read as numbers. Digits that may be names or codes stay text."""
    if options.kind == "strings":
        return frozenset()
    may_be_unused = bool(options.columns or options.exclude)
    named = options.name_column and str(sole_reference(options.name_column, layout.names or []))

    def is_plain(column: int) -> bool:
        name = layout.names[column] if layout.names else None
        if name is not None and is_id_name(name):
            return False
        if named is not None and named in (name, str(column)):
            return False
        cells = [row.cells[column] for row in body if column < len(row.cells)]
        if all(map(str.isdigit, cells)) and (may_be_unused or has_codes()):
            return False
        return not any(map(is_word, cells)) and not any(map(_CODE.match, cells))

    return frozenset(filter(is_plain, layout.numeric))


def _has_codes(file: BinaryIO, delimiter: str) -> bool:
    """Whether any cell may be one. In a sorted file, the first can come long after the sample."""
    edge = '[\\s"' + "".join(f"\\x{byte:02x}" for byte in delimiter.encode()) + "]"
    pattern, tail = f"{edge}{CODE.strip('^$')}{edge}", b""
    for block in chain(blocks_of(file), [b"\n"]):
        if _has_match(pa.array([tail + block], pa.binary()), pattern):
            return True
        tail = block[-_LONGEST_CODE:]
    return False


def _single_spaced_blocks(file: BinaryIO) -> Iterator[bytes]:
    for lines in line_blocks(file):
        yield b"".join(b" ".join(line.split()) + b"\n" for line in lines)


def _cells_per_line(file: BinaryIO, layout: Layout, delimiter: str) -> int:
    line = next(islice(lines_of(file), layout.first_line - 1, None))
    return _count_cells(line, delimiter) or layout.width


def _count_cells(line: str, delimiter: str) -> int:
    """With the empty ones after trailing separators. Whitespace keeps no count, and gives 0."""
    return 0 if delimiter == WHITESPACE else re.sub('"[^"]*"', "", line).count(delimiter) + 1


def _refuse_unclear_commas(
    layout: Layout, body: Sequence[Row], delimiter: str, options: ReadingOptions
) -> None:
    above = [row for row in layout.skipped if not is_comment(row)]
    has_one_name = layout.names[0] == "" if layout.names else above and len(above[-1].cells) == 1
    are_digits = all(is_number(",".join(row.cells)) for row in body)
    if delimiter == "," and not options.given() and has_one_name and are_digits:
        raise FileError(
            "The header has one name and the rows two cells, so the comma may be a decimal one. "
            "Say whether it is the decimal mark or the delimiter.",
            line=layout.first_line,
            fixes=[
                Fix("Read the comma as the decimal mark", read={"decimal": ","}),
                Fix("Read the comma as the delimiter", read={"delimiter": ","}),
            ],
        )


def _parse(
    file: BinaryIO,
    layout: Layout,
    cells_per_line: int,
    delimiter: str,
    decimal: Decimal,
    numeric: frozenset[int],
) -> list[Cells] | None:
    """The columns, as text but for the `numeric` ones. None if the lines are not all regular."""
    start = sum(len(line.encode()) for line in islice(lines_of(file), layout.first_line - 1))
    # Not the file itself: after a fault, Arrow's threads would go on moving its position.
    content = pa.py_buffer(content_of(file)).slice(start)
    columns = regular_columns(content, Form(cells_per_line, delimiter, decimal, numeric))
    if columns is None:
        return None
    if len(columns) < layout.width or any(map(_has_content, columns[layout.width :])):
        return None
    texts = [cells for cells in columns if is_text(cells)]
    # Arrow keeps empty rows and remarks, and the quotes of a cell that starts with a space.
    has_empty_row = not numeric and _has_empty_row(texts)
    joined = pa.chunked_array([chunk for cells in texts for chunk in cells.chunks], pa.string())
    is_odd = _has_match(joined, r'^\s+"') or (
        is_text(columns[0]) and _has_match(columns[0], r"^\s*[#%`/]")
    )
    if has_empty_row or is_odd or _may_hold_rows(joined, delimiter, cells_per_line):
        return None
    return columns[: layout.width]


def _may_hold_rows(cells: Cells, delimiter: str, width: int) -> bool:
    """Whether a cell has a line break and a row's delimiters, as after a stray quote."""
    broken = cells.filter(pc.match_substring_regex(cells, r"[\r\n]"))
    return bool(len(broken)) and pc.max(pc.count_substring(broken, delimiter)).as_py() >= width - 1


def _has_match(cells: Cells, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _has_empty_row(columns: Sequence[Cells]) -> bool:
    is_filled = np.zeros(len(columns[0]), np.bool_)
    for cells in columns:
        is_filled |= _is_filled(cells)
        if is_filled.all():
            return False
    return True


def _is_filled(cells: Cells) -> Cells:
    return np.asarray(pc.not_equal(pc.utf8_trim_whitespace(cells), ""))


def _has_content(cells: Cells) -> bool:
    return bool(_is_filled(cells).any())
