"""Columns from the values of a format that has types, such as JSON or xlsx."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Floats

_TYPES = (
    ({int}, pa.int64()),
    ({int, float}, pa.float64()),
    ({bool}, pa.bool_()),
    ({list, np.ndarray}, pa.list_(pa.float64())),
)

ERRORS = "error"
"""In a column of several types, the name of the part that has a workbook's error codes."""

_PARTS = {
    bool: "flag",
    int: "integer",
    float: "float",
    date: "date",
    datetime: "moment",
    time: "time",
    timedelta: "duration",
}


@dataclass(frozen=True)
class ErrorCell:
    """A workbook's cell that is read as a gap, whatever its code."""

    code: str | None
    """None for a formula that was never computed."""

    def __str__(self) -> str:
        return "#N/A"


def typed_column(values: Sequence[Any]) -> tuple[Cells, Floats | None]:
    """Its cells and, if they became text, the floats among them. None is an empty cell."""
    kinds = set(map(type, values)) - {type(None)}
    if (cells := _of_one_type(values, kinds)) is not None:
        return cells, None
    cells = pa.array(list(map(spell, values)), pa.string())
    if float not in kinds:
        return cells, None
    return cells, np.array([each if type(each) is float else None for each in values], float)


def original_cells(values: Sequence[Any]) -> Cells:
    """Each value in its own type: in a sparse union, if there are several."""
    parts: dict[str, list[Any]] = {}
    for row, value in enumerate(values):
        name, cell = _part_of(value)
        if cell is not None:
            if name not in parts:
                parts[name] = [None] * len(values)
            parts[name][row] = cell
    if "moment" in parts and (dates := parts.pop("date", None)):  # Midnight is read as a date.
        pairs = zip(parts["moment"], dates, strict=True)
        parts["moment"] = [datetime.combine(day, time()) if day else each for each, day in pairs]
    arrays = [_in_seconds_if_whole(pa.array(cells)) for cells in parts.values()]
    if len(parts) <= 1 and ERRORS not in parts:
        return arrays[0] if arrays else pa.nulls(len(values), pa.string())
    places = np.argmax([np.asarray(cells.is_valid()) for cells in arrays], axis=0)
    return pa.UnionArray.from_sparse(pa.array(places, pa.int8()), arrays, list(parts))


def floats_among(original: Cells | None) -> Cells | None:
    """Of `original_cells` in several types, those that are floats, with nulls for the others."""
    if original is None or not pa.types.is_union(original.type):
        return None
    names, cells = [part.name for part in original.type], pa.chunked_array(original)
    if _PARTS[float] not in names:
        return None
    return cells.combine_chunks().field(names.index(_PARTS[float]))


def _part_of(value: Any) -> tuple[str, Any]:
    if isinstance(value, ErrorCell):
        return ERRORS, value.code
    if type(value) in _PARTS and not (type(value) is int and abs(value) >= 2**63):
        return _PARTS[type(value)], value
    return "text", None if value is None else spell(value)


def _in_seconds_if_whole(cells: Cells) -> Cells:
    """So that they are not written with a fraction of zeros."""
    seconds = {pa.timestamp("us"): pa.timestamp("s"), pa.time64("us"): pa.time32("s")}
    with suppress(pa.ArrowInvalid):
        return cells.cast(seconds.get(cells.type, cells.type))
    return cells


def plain_value(cell: Any) -> Any:
    """Of a format that holds whole numbers as floats, and gaps as empty text."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    return None if cell == "" else cell


def spell(value: Any) -> str:
    if isinstance(value, (dict, list, np.ndarray)):
        return json.dumps(value, ensure_ascii=False, default=_plain, skipkeys=True)
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else spell(value)


def _of_one_type(values: Sequence[Any], kinds: set[type]) -> Cells | None:
    for members, arrow_type in _TYPES:
        if kinds <= members:
            with suppress(pa.ArrowException, OverflowError):
                return pa.array(values, arrow_type)
    return None
