"""JSON arrays of numbers and strings, with every fault traced to its row and column."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec import Raw

from dendrocut.data.distances import condensed_place
from dendrocut.data.errors import InputError
from dendrocut.io.read.json.outline import outline
from dendrocut.io.read.json.text import decode, excerpt, members
from dendrocut.io.read.sparse import checked_shape, from_compressed_rows
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes

# The decoder holds the interpreter lock: small blocks let other requests run in between.
_BLOCK_CELLS = 50_000
_ROWS = msgspec.json.Decoder(list[list[float]])
_BLOCK_BYTES = 1 << 18
_NUMBERS = msgspec.json.Decoder(list[float])
_LABEL = msgspec.json.Decoder(int | float | str)
_COMMA = re.compile(b",")
_SPARSE_FIELDS = ("shape", "indptr", "indices", "values")


def read_matrix(text: Raw, name: str) -> Floats:
    rows: list[Raw] = decode(text, list[Raw], name, "a list of rows, such as [[1, 2], [3, 4]]")
    if not rows:
        return np.empty((0, 0))
    width = len(_cells(rows[0], 0))
    step = max(1, _BLOCK_CELLS // max(1, width))
    # Rows that the text is too short for are ragged, and are refused before they are reached.
    matrix = np.empty((min(len(rows), len(text) // max(1, width)), width))
    for start in range(0, len(rows), step):
        matrix[start : start + step] = _read_block(rows[start : start + step], name, start, width)
    return matrix


def read_matrices(text: Raw, name: str) -> list[Floats]:
    """One matrix of points for each row of the data."""
    rows: list[Raw] = decode(text, list[Raw], name, "a list of lists of points")
    return [_read_points(points, name, row) for row, points in enumerate(rows)]


def read_texts(text: Raw, name: str) -> list[str]:
    try:
        return msgspec.json.decode(text, type=list[str])
    except (msgspec.DecodeError, UnicodeDecodeError):
        cells: list[Raw] = decode(text, list[Raw], name, "a list of strings")
        return [_read_text(cell, name, row) for row, cell in enumerate(cells)]


def read_vector(text: Raw, name: str) -> Floats:
    try:
        return _read_numbers(text)
    except msgspec.DecodeError:
        _reserve_for_tracing(text)
        cells: list[Raw] = decode(text, list[Raw], name, "a list of numbers")
        return np.array([_read_cell(cell, name, row) for row, cell in enumerate(cells)])


def read_condensed(text: Raw, name: str) -> Floats:
    """A vector whose faults are placed in the matrix that it stands for."""
    try:
        return read_vector(text, name)
    except InputError as error:
        if error.row is None:
            raise
        cells: list[Raw] = decode(text, list[Raw], name, "a list of numbers")
        row, column = condensed_place(error.row, len(cells))
        raise InputError(
            f"Entry {error.row} of {name}, the distance in row {row}, column {column}, "
            "is not a finite number. Give one flat list of finite numbers.",
            row=row,
            column=column,
        ) from None


def read_sparse(text: Raw, name: str) -> Any:
    """A SciPy array, from compressed sparse rows."""
    fields = members(text, name, _SPARSE_FIELDS)
    if lacking := [field for field in _SPARSE_FIELDS if field not in fields]:
        raise InputError(f"{name} lacks `{lacking[0]}`. It needs {', '.join(_SPARSE_FIELDS)}.")
    shape, *arrays = (_read_part(fields[field], f"`{field}`") for field in _SPARSE_FIELDS)
    return from_compressed_rows(checked_shape(shape), *arrays)


def _reserve_for_tracing(text: Raw) -> None:
    reserve(costs.json_fault(outline(memoryview(text)).values))


def _read_part(text: Raw, name: str) -> Floats:
    try:
        return _read_numbers(text)
    except msgspec.DecodeError:
        _reserve_for_tracing(text)
        return np.array(decode(text, list[float], name, "a list of finite numbers"))


def _read_numbers(text: Raw) -> Floats:
    """A flat list, cut at commas so that only a block is ever held as Python floats."""
    view, blocks, start = memoryview(text), [], 0
    while comma := _COMMA.search(view, start + _BLOCK_BYTES):
        opening = b"[" if start else b""
        blocks.append(np.array(_NUMBERS.decode(opening + view[start : comma.start()] + b"]")))
        start = comma.end()
    blocks.append(np.array(_NUMBERS.decode((b"[" if start else b"") + view[start:])))
    return np.concatenate(blocks)


def _read_points(text: Raw, name: str, row: int) -> Floats:
    try:
        return read_matrix(text, "the set")
    except InputError as error:
        message = f"In the set of points that is row {row} of {name}: {error}"
        raise InputError(message, row=row, column=error.column) from None


def _read_text(text: Raw, name: str, row: int) -> str:
    try:
        return msgspec.json.decode(text, type=str)
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise InputError(
            f"{name} must be a list of strings in UTF-8, but entry {row} is {excerpt(text)}.",
            row=row,
        ) from None


def _read_block(rows: Sequence[Raw], name: str, first_row: int, width: int) -> Floats:
    try:
        numbers = _ROWS.decode(b"[%b]" % b",".join(rows))
    except msgspec.DecodeError:
        numbers = None
    if numbers is None or set(map(len, numbers)) != {width}:
        numbers = [_read_row(text, name, row, width) for row, text in enumerate(rows, first_row)]
    cells = itertools.chain.from_iterable(numbers)
    return np.fromiter(cells, np.float64, len(rows) * width).reshape(len(rows), width)


def _read_row(text: Raw, name: str, row: int, width: int) -> list[float]:
    cells = _cells(text, row)
    if len(cells) != width:
        raise InputError(
            f"Row {row} has {len(cells)} values, but row 0 has {width}. "
            "Give every row the same number of values.",
            row=row,
            column=min(len(cells), width),
        )
    return [_read_cell(cell, name, row, column) for column, cell in enumerate(cells)]


def _cells(text: Raw, row: int) -> list[Raw]:
    try:
        return msgspec.json.decode(text, type=list[Raw])
    except msgspec.DecodeError:
        raise InputError(
            f"Row {row} is {excerpt(text)}, not a list of numbers. "
            "Write each row as a list, even with one column: [[1], [2]].",
            row=row,
        ) from None


def _read_cell(text: Raw, name: str, row: int, column: int | None = None) -> float:
    try:
        return msgspec.json.decode(text, type=float)
    except msgspec.DecodeError:
        if memoryview(text)[0] in b"-0123456789":
            fault = "is NaN, infinite or too large for a 64-bit float"
        else:
            fault = f"holds {excerpt(text)}, which is not a number"
        place = f"Row {row}" if column is None else f"Row {row}, column {column}"
        raise InputError(
            f"{place} of {name} {fault}. Put a finite number there, or drop the row.",
            row=row,
            column=column,
        ) from None


def read_labels(text: Raw, name: str) -> tuple[Indexes, list[int | str]]:
    """Each row's place among the classes, and those in order of first appearance.

    1 and 1.0 are one class, and "1" is another.
    """
    try:
        labels = msgspec.json.decode(text, type=list[int | str])
    except (msgspec.DecodeError, UnicodeDecodeError):
        cells: list[Raw] = decode(text, list[Raw], name, "a list of integers or strings")
        labels = [_read_label(cell, name, row) for row, cell in enumerate(cells)]
    classes = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(classes.__getitem__, labels), np.int32, len(labels)), list(classes)


def _read_label(text: Raw, name: str, row: int) -> int | str:
    try:
        label: int | float | str = _LABEL.decode(text)
        if not isinstance(label, float):
            return label
        if label.is_integer():
            return int(label)
    except (msgspec.DecodeError, UnicodeDecodeError):
        pass
    message = f"Entry {row} of {name} is {excerpt(text)}. A label is an integer or a string."
    raise InputError(message, row=row)
