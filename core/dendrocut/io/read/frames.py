"""Data frames and their like as tables. Neither pandas nor Polars is imported."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.arrow import table_of_arrow
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.typed import typed_column
from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Floats

_INDEX_LEVELS = b"dendrocut.index_levels"


def table_of_frame(data: Any) -> Table | None:
    """Of a frame, an Arrow table, a dict of columns or a list of records. None for other data.

    The index of a pandas frame comes last, so that columns have the numbers that `iloc` takes.
    """
    if (pandas := sys.modules.get("pandas")) and isinstance(data, pandas.DataFrame):
        count = 0 if isinstance(data.index, pandas.RangeIndex) else data.index.nlevels
        levels = map(data.index.get_level_values, range(count))
        index = [("" if level.name is None else level.name, level) for level in levels]
        return _of_columns([*data.items(), *index], count)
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


def table_of_sent_frame(table: pa.Table) -> Table | None:
    """Of a frame that the client has sent as Parquet. None for any other Parquet file."""
    levels = (table.schema.metadata or {}).get(_INDEX_LEVELS, b"")
    if not levels.isdigit() or int(levels) > table.num_columns:
        return None
    return _of_columns(list(zip(table.column_names, table.columns, strict=True)), int(levels))


def labels_of(data: Any) -> Collection[object]:
    """Of the columns of a pandas frame, a dict or records, where they need not be text."""
    first = data[0] if isinstance(data, list | tuple) and data else data
    return set(first) if isinstance(first, Mapping) or hasattr(type(first), "itertuples") else ()


def name_of(label: object) -> str:
    """A column's label as a header would spell it."""
    return (" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).strip()


def _of_polars(series: Any) -> Any:
    """Arrow lacks Polars' widest integers, and would take its objects' addresses for values."""
    if not series.dtype.is_object():
        with suppress(pa.ArrowException):
            return series.to_arrow()
    return series.to_list()


def _of_columns(columns: Sequence[tuple[object, Any]], index_levels: int = 0) -> Table:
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
                cells, numbers = typed_column(list(map(plain_cell, values)))
                if numbers is not None:
                    typed[column] = numbers
        except UnicodeError as error:
            message = f"The column {quote(name)} holds text that is not Unicode: {error.args[-1]}."
            raise InputError(message, column=column) from None
        if arrays and len(cells) != len(arrays[0]):
            message = f"The column {quote(name)} has {len(cells):,} rows, unlike those before it."
            raise InputError(message, column=column)
        arrays.append(cells)

    durations = [c for c, cells in enumerate(arrays) if pa.types.is_duration(cells.type)]
    index = range(len(arrays) - index_levels, len(arrays))
    for column in durations:
        arrays[column] = _in_seconds(arrays[column])
    for column in index:
        arrays[column] = _as_labels(arrays[column])
    table = table_of_arrow(pa.table(arrays, names))
    table.reading["durations"] = {names[column]: "seconds" for column in durations}
    for column in index:
        # Numbers are mostly what is left of a plain index once rows are picked, so text goes first.
        cells = table.columns[column]
        names_rows = index_levels == 1 and is_text(cells) and len(cells.unique()) == len(cells)
        table.marks[column] = "name" if names_rows else "meta"
    return replace(table, typed=typed, index_levels=index_levels)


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


def _as_labels(cells: Cells) -> Cells:
    """Moments as dates, or in whole seconds, where that loses nothing."""
    if pa.types.is_timestamp(cells.type):
        for plainer in pa.date32(), pa.timestamp("s", cells.type.tz):
            if (cast := cells.cast(plainer, safe=False)).cast(cells.type).equals(cells):
                return cast
    return cells


def plain_cell(cell: Any) -> Any:
    """With None for each of the ways to say that there is no value."""
    pandas = sys.modules.get("pandas")
    if pandas and (cell is pandas.NA or cell is pandas.NaT):
        return None
    cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
    return None if isinstance(cell, float) and np.isnan(cell) else cell
