"""What a reading will take, said before it takes it.

The costs here and beside each format are upper bounds, which `benchmarks/io/upload.py` checks.
"""

from typing import NamedTuple

from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.resources.reservations import NAME_BYTES, reserve

STRING_BYTES = 16
"""For each byte of strings to cluster, which become code points by way of three copies."""
ENTRY_BYTES = 56
"""For each entry of a sparse matrix."""

_NUMBER_BYTES = 22
_COPY_BYTES = 14
_FLOAT_COPY_BYTES = 10
_BLOCKS_BYTES = 16 << 20
_TEXT_CELL_BYTES = 24
_TEXT_BYTES = 5
_ROW_BYTES = 24
_PAIR_BYTES = 100
_COLUMN_BYTES = 3500


class Extent(NamedTuple):
    """A table's size, as it is known before the table is read."""

    rows: int
    columns: int
    text_columns: int = 0
    text_bytes: int = 0

    def memory(self, options: ReadingOptions) -> int:
        """For the cells, and for making a dataset of them and storing it."""
        cells = self.rows * self.columns
        if options.kind == "pairs":  # Names are reserved once it is known how many differ.
            return self.rows * _PAIR_BYTES + cells * 8 + self.text_bytes * 2
        is_copied = options.transpose or options.missing != "error" or options.kind is not None
        per_row = _COLUMN_BYTES if options.transpose else _ROW_BYTES
        per_byte = STRING_BYTES if options.kind == "strings" else _TEXT_BYTES
        return (
            cells * (_NUMBER_BYTES + is_copied * _COPY_BYTES)
            + self.rows * (per_row + bool(self.text_columns) * NAME_BYTES)
            + self.rows * self.text_columns * _TEXT_CELL_BYTES
            + self.columns * _COLUMN_BYTES
            + self.text_bytes * per_byte
        )


def admit_array(
    rows: int,
    columns: int,
    options: ReadingOptions,
    limits: Limits,
    narrow_copy_bytes: int | None = None,
) -> None:
    """Hold a matrix to the limits, and reserve what it takes to make a dataset of it.

    If its type stays narrow, `narrow_copy_bytes` is what a cell takes beyond the matrix itself.
    """
    require_rows_within(rows, options, limits)
    require_features_within(columns, options, limits)
    plain = {"sheet", "transpose"} | ({"kind"} if options.kind == "points" else set())
    if not options.given() <= plain:
        reserve(Extent(rows, columns).memory(options))
    elif narrow_copy_bytes is None or rows == columns:  # A square is examined as float64.
        reserve((_FLOAT_COPY_BYTES + (narrow_copy_bytes or 0)) * rows * columns)
    else:
        reserve(narrow_copy_bytes * rows * columns + min(16 * rows * columns, _BLOCKS_BYTES))


def admit_sparse(
    shape: tuple[int, int], entries: int, options: ReadingOptions, limits: Limits
) -> None:
    n, d = shape[::-1] if options.transpose else shape
    limits.require_shape(n, d, sparse=True)
    reserve(ENTRY_BYTES * entries + _ROW_BYTES * n)


def most_rows(options: ReadingOptions, limits: Limits) -> int | None:
    """That a file may have. None if its rows are not the data's."""
    if options.kind in ("pairs", "condensed_distances"):
        return None
    return limits.max_columns if options.transpose else limits.max_rows


def require_rows_within(rows: int, options: ReadingOptions, limits: Limits) -> None:
    if most_rows(options, limits) is not None:
        setting, unit = ("max_columns", "columns") if options.transpose else ("max_rows", "rows")
        limits.require(setting, rows, "The data", unit)


def require_features_within(count: int, options: ReadingOptions, limits: Limits) -> None:
    """Of a file's columns of numbers, which are all clustered unless the options choose."""
    chosen = options.given() & {"columns", "exclude", "name_column", "weight_column"}
    if not chosen and options.kind in (None, "points"):
        setting, unit = ("max_rows", "rows") if options.transpose else ("max_columns", "columns")
        limits.require(setting, count, "The data", unit)
