"""What reading a file takes in memory, from what a reader has counted before it reads.

All are upper bounds in bytes, which `benchmarks/io/upload.py --memory` checks.
"""

from typing import NamedTuple, Protocol

_NAME = 130  # For each name or string, besides its text.
_STRING = 16  # For each byte of strings to cluster, which become code points in three copies.
_ENTRY = 56  # For each entry of a sparse matrix.
_ROW = 24
_COLUMN = 3500
_LINE = 48

WINDOW = 33 << 20
"""What unpacking holds at most."""
LARGE_WINDOW = 130 << 20
"""Twice the largest window that xz's levels use, and the largest that zstd accepts."""
DECODER = 64 << 20
"""For a process that decodes a file, before it has begun."""


class Use(Protocol):
    """The reading options that decide how often a table's cells are copied."""

    @property
    def kind(self) -> str | None: ...
    @property
    def transpose(self) -> bool: ...
    @property
    def missing(self) -> str: ...


class Extent(NamedTuple):
    """A table's size, as it is known before the table is read."""

    rows: int
    columns: int
    text_columns: int = 0
    text_bytes: int = 0


def table(extent: Extent, use: Use) -> int:
    """For the cells, and for making a dataset of them and storing it."""
    rows, columns, text_columns, text_bytes = extent
    if use.kind == "pairs":  # Names are reserved once it is known how many differ.
        return rows * 100 + rows * columns * 8 + text_bytes * 2
    is_copied = use.transpose or use.missing != "error" or use.kind is not None
    return (
        rows * columns * (22 + is_copied * 14)
        + rows * ((_COLUMN if use.transpose else _ROW) + bool(text_columns) * _NAME)
        + rows * text_columns * 24
        + columns * _COLUMN
        + text_bytes * (_STRING if use.kind == "strings" else 5)
    )


def array(rows: int, columns: int, narrow_copy: int | None) -> int:
    """Beyond the array itself. If its type stays narrow, `narrow_copy` is a cell's copy."""
    cells = rows * columns
    if narrow_copy is None or rows == columns:  # A square is examined as float64.
        return (10 + (narrow_copy or 0)) * cells
    return narrow_copy * cells + min(16 * cells, 16 << 20)


def sparse(rows: int, entries: int) -> int:
    return _ROW * rows + _ENTRY * entries


def strings(count: int, size: int) -> int:
    return _NAME * count + _STRING * size


def names(count: int, size: int) -> int:
    return _NAME * count + 3 * size


def numbers_in_text(count: int) -> int:
    return 18 * count


def lines(size: int) -> int:
    """For a block of text, or one long line, as Python's strings."""
    return 8 * size


def sample(characters: int) -> int:
    """For the first lines, split in each way that is tried."""
    return 40 * characters


def csv_parser(size: int, chunks: int) -> int:
    """Arrow maps the file, and makes a chunk of each column in each block."""
    return size + min(48 << 20, 12 * size) + 700 * chunks


def line_parser(rows: int, block_cells: int) -> int:
    return _LINE * rows + 280 * block_cells


def fasta(records: int, lines: int, size: int) -> int:
    return strings(3 * records, size) + 70 * lines


def libsvm(rows: int, entries: int, size: int, block_size: int) -> int:
    return _LINE * rows + _ENTRY * entries + size + 80 * block_size


def phylip(cells: int) -> int:
    return 36 * cells


def parquet_footer(size: int) -> int:
    return 20 * size


def parquet_lists(objects: int = 0, wide: int = 0, narrow: int = 0) -> int:
    """For their elements, which become Python's objects, become float64 or stay narrow."""
    return 200 * objects + 40 * wide + 16 * narrow


def workbook_parts(size: int, tree_size: int) -> int:
    """Some of its XML is parsed into trees."""
    return size + 30 * tree_size


def shared_strings(count: int) -> int:
    return 64 * count


def sheet_grid(cells: int) -> int:
    """A sheet is held as a full grid, however few of its cells are filled."""
    return 32 * cells


def sheet(extent: Extent, use: Use) -> int:
    return table(extent, use) + 110 * extent.rows * extent.columns


def decoded_sheets(size: int) -> int:
    """For every sheet of an xls or ods file, as a grid and as Python's objects."""
    return 40 * size


def decoded_columns(cells: int, size: int) -> int:
    return 100 * cells + 8 * size


def small_json(size: int) -> int:
    """For a text that has not been measured."""
    return 100 * size


def json_numbers(values: int, rows: int, widest: int) -> int:
    return 20 * values + 72 * rows + 100 * widest


def json_objects(values: int, strings: int, containers: int, size: int) -> int:
    return 48 * values + 64 * strings + 200 * containers + 3 * size


def json_fault(values: int) -> int:
    """Finding a fault takes an object for each entry."""
    return 100 * values


def json_rewritten(size: int, pieces: int = 0) -> int:
    return 2 * size + 240 * pieces
