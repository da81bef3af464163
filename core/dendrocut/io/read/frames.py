"""Data frames and their like as tables. Neither pandas nor Polars is imported."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from dendrocut.data.cells import as_cells
from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.arrow import table_of_arrow
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.typed import typed_column
from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Floats


def table_of_frame(data: Any, *, with_index: bool = True) -> Table | None:
    """Of a frame, an Arrow table, a dict of columns or a list of records. None for other data.

    The index of a pandas frame comes last, so that columns have the numbers that `iloc` takes.
    """
    if (pandas := sys.modules.get("pandas")) and isinstance(data, pandas.DataFrame):
        is_plain = isinstance(data.index, pandas.RangeIndex)
        return _of_pandas(data, with_index=with_index and not is_plain)
    if (polars := sys.modules.get("polars")) and isinstance(data, polars.DataFrame):
        return _of_columns([(each.name, _of_polars(each)) for each in data.get_columns()])
    if isinstance(data, pa.Table | pa.RecordBatch):
        return _of_columns(list(zip(data.column_names, data.columns, strict=True)))
    if isinstance(data, Mapping):
        return _of_columns(list(data.items()))
    if isinstance(data, Sequence) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        return _of_columns([(name, [row.get(name) for row in data]) for name in names])
    return None


def table_of_array(data: Any) -> Table:
    values = as_cells(data, "values")
    if values.ndim != 2:
        raise InputError(f"A table has rows and columns, but this array's shape is {values.shape}.")
    return Table([pa.array(column, from_pandas=True) for column in values.T], None)


def labels_of(data: Any) -> Collection[object]:
    """Of the columns of a pandas frame, a dict or records, where they need not be text."""
    first = data[0] if isinstance(data, list | tuple) and data else data
    return set(first) if isinstance(first, Mapping) or hasattr(type(first), "itertuples") else ()


def name_of(label: object) -> str:
    """A column's label as a header would spell it."""
    return (" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).strip()


def _of_pandas(frame: Any, *, with_index: bool) -> Table:
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels * with_index)]
    named = [
        (
            "" if level.name is None else level.name,
            level.astype(str) if level.dtype.kind == "M" else level,
        )
        for level in levels
    ]
    table = _of_columns([*frame.items(), *named])
    # Numbers are mostly what is left of a plain index once rows are picked, so text goes first.
    names_rows = len(levels) == 1 and index.dtype.kind not in "biuf" and index.is_unique
    for column in range(frame.shape[1], len(table.columns)):
        table.marks[column] = "name" if names_rows else "meta"
    return table


def _of_polars(series: Any) -> Any:
    """Arrow lacks Polars' widest integers, and would take its objects' addresses for values."""
    if not series.dtype.is_object():
        with suppress(pa.ArrowException):
            return series.to_arrow()
    return series.to_list()


def _of_columns(columns: Sequence[tuple[object, Any]]) -> Table:
    names = [name_of(label) for label, _ in columns]
    arrays: list[Cells] = []
    typed: dict[int, Floats] = {}
    for column, (name, (_, values)) in enumerate(zip(names, columns, strict=True)):
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"The column {quote(name)} is no list of values.", column=column)
        if getattr(getattr(values, "dtype", None), "kind", None) == "c":
            raise InputError(f"The column {quote(name)} holds complex numbers.", column=column)
        try:
            if (cells := _of_one_type(values)) is None:
                cells, numbers = typed_column(list(map(_plain, values)))
                if numbers is not None:
                    typed[column] = numbers
        except UnicodeError as error:
            message = f"The column {quote(name)} holds text that is not Unicode: {error.args[-1]}."
            raise InputError(message, column=column) from None
        if arrays and len(cells) != len(arrays[0]):
            message = f"The column {quote(name)} has {len(cells):,} rows, unlike those before it."
            raise InputError(message, column=column)
        arrays.append(_in_seconds(cells) if pa.types.is_duration(cells.type) else cells)
    table = table_of_arrow(pa.table(arrays, names))
    table.typed = typed
    return table


def _of_one_type(values: Any) -> Cells | None:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    is_sparse = hasattr(getattr(values, "dtype", None), "fill_value")
    is_matrix = isinstance(values, np.ndarray) and values.ndim == 2
    values = np.asarray(values) if is_sparse else list(values) if is_matrix else values
    try:
        cells = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return None
    # Periods and intervals would be taken for the numbers that they are stored as.
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return None if isinstance(kind, pa.BaseExtensionType) else cells


def _in_seconds(durations: Cells) -> Cells:
    """They are held as ticks, whose length differs from frame to frame."""
    seconds = durations.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
    return pa.array(seconds, from_pandas=True)


def _plain(cell: Any) -> Any:
    """With None for each of the ways to say that there is no value."""
    pandas = sys.modules.get("pandas")
    if pandas and (cell is pandas.NA or cell is pandas.NaT):
        return None
    cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
    return None if isinstance(cell, float) and np.isnan(cell) else cell
