"""Tables that come with types, by way of Arrow: Parquet files and data frames."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Strings
from dendrocut.data.cells import as_cells
from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.io.cells.table import Mark, Table
from dendrocut.io.cells.typed import spell
from dendrocut.io.source_table import Cells

_TICKS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
TICKS_PER_SECOND = {name: 1000**power for power, name in enumerate(_TICKS.values())}


def table_of_arrow(table: pa.Table) -> Table:
    indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    marks: dict[int, Mark] = {
        column: "meta" if field.name in indexes else "category"
        for column, field in enumerate(table.schema)
        if field.name in indexes or pa.types.is_dictionary(field.type)
    }
    decoded = list(map(_decoded, table.columns))
    columns = list(map(readable, decoded))
    originals = {c: cells for c, cells in enumerate(decoded) if not _holds_numbers(cells.type)}
    names = ["index" if name.startswith("__index_level_") else name for name in table.column_names]
    ticks = {f.name: _TICKS[f.type.unit] for f in table.schema if pa.types.is_duration(f.type)}
    warnings = [_tick_caveat(name, unit) for name, unit in ticks.items()]
    reading = {"durations": ticks}
    return Table(columns, names, None, reading, warnings, marks, originals=originals)


def table_of_array(data: Any) -> Table:
    values = as_cells(data, "values")
    if values.ndim != 2:
        raise InputError(f"A table has rows and columns, but this array's shape is {values.shape}.")
    return Table([pa.array(column, from_pandas=True) for column in values.T], None)


def string_cells(strings: Strings) -> Cells:
    text = strings.symbols.astype("<i4").tobytes().decode("utf-32-le", "replace")
    cells = [text[start:stop] for start, stop in pairwise(strings.offsets.tolist())]
    return pa.array(cells, pa.string())


def _tick_caveat(name: str, unit: str) -> Caveat:
    """Durations count in their column's own ticks, which another table need not share."""
    message = f"The durations in {quote(name)} are counted in {unit}, as they are stored."
    return Caveat("durations_in_ticks", message)


def _decoded(cells: Cells) -> Cells:
    """Without a dictionary, and with text in one type, however the file lays it out."""
    if pa.types.is_dictionary(cells.type):
        cells = pc.cast(cells, cells.type.value_type)
    is_text = pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type)
    return pc.cast(cells, pa.string()) if is_text else cells


def _is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    )


def _holds_numbers(kind: pa.DataType) -> bool:
    return _is_number(kind) or (hasattr(kind, "value_field") and _is_number(kind.value_type))


def readable(cells: Cells) -> Cells:
    """Numbers and lists of them stay as they are, and the rest becomes text."""
    kind = cells.type
    if _holds_numbers(kind):
        return cells if _is_number(kind) else pc.cast(cells, pa.list_(kind.value_type))
    if pa.types.is_decimal(kind):
        return _of_decimals(cells)
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pc.fill_null(pc.cast(cells, pa.string()), "")
    if (plainer := _without_nanoseconds(kind)) != kind:
        cells = pc.cast(cells, plainer)
    return pa.array(list(map(spell, cells.to_pylist())), pa.string())


def _of_decimals(cells: Cells) -> Cells:
    """Whole ones may be ids, so they keep every digit: as integers, or else as text."""
    with suppress(pa.ArrowInvalid):
        whole = pc.cast(cells, pa.decimal256(76, 0))
        with suppress(pa.ArrowInvalid):
            return pc.cast(whole, pa.int64())
        return pc.fill_null(pc.cast(whole, pa.string()), "")
    # Arrow's own cast of decimals does not always give the nearest float.
    return pc.cast(pc.cast(cells, pa.string()), pa.float64())


def _without_nanoseconds(kind: pa.DataType) -> pa.DataType:
    """With text in the place of nested times that Python's own types cannot hold."""
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_without_nanoseconds(each.type)) for each in kind])
    if pa.types.is_map(kind):
        return pa.map_(*map(_without_nanoseconds, (kind.key_type, kind.item_type)))
    if hasattr(kind, "value_field"):
        inner = _without_nanoseconds(kind.value_type)
        return kind if inner == kind.value_type else pa.list_(inner)
    return pa.string() if getattr(kind, "unit", None) == "ns" else kind
