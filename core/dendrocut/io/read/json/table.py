"""JSON that is a table: an array of rows, records or strings, or one of those on each line."""

import io
import json
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.io.cells.numbers import WHOLE_BELOW, is_number, is_word
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.typed import spell
from dendrocut.io.errors import FileError, MalformedBodyError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.blocks import filled_lines, lines_of
from dendrocut.io.read.layout.headers import Verdict, header_guessed, judge_first_row

_MOST_KEYS_PER_VALUE = 10
_FEWEST_PACKED = 8
_ROWS_JUDGED = 30


def _packed(record: dict[str, Any]) -> dict[str, Any]:
    """An embedding takes a quarter of the memory as an array that it does as a list.

    Long integers stay in their list, since floats would round them.
    """
    for key, value in record.items():
        if type(value) is list and len(value) >= _FEWEST_PACKED:
            with suppress(TypeError, OverflowError):
                if type(value[0]) is not int or max(map(abs, value)) < WHOLE_BELOW:
                    record[key] = np.frombuffer(array("d", value))
    return record


_DECODER = json.JSONDecoder(object_hook=_packed)


def is_json_lines(body: bytes) -> bool:
    """Of a body that `has_many_lines`."""
    try:
        first = next(filled_lines(lines_of(io.BytesIO(body))))
        return isinstance(_DECODER.decode(first.text), (dict, list))
    except (ValueError, RecursionError):
        return False


def read_json_array(body: bytes, options: ReadingOptions) -> Table:
    try:
        items = _DECODER.decode(body.decode())
    except (ValueError, RecursionError) as error:
        raise MalformedBodyError(f"The body is not valid JSON: {error}.") from None
    return _table(items, None, options)


def read_json_lines(body: bytes, options: ReadingOptions) -> Table:
    items, numbers = [], []
    for number, text in filled_lines(lines_of(io.BytesIO(body))):
        try:
            items.append(_DECODER.decode(text))
        except (ValueError, RecursionError) as error:
            reason = getattr(error, "msg", "it is nested too deeply")
            raise FileError(f"Line {number} is not valid JSON: {reason}.", line=number) from None
        numbers.append(number)
    return _table(items, numbers, options)


def _table(items: list[Any], lines: list[int] | None, options: ReadingOptions) -> Table:
    if not items:
        raise InputError("The file has no rows. Send at least one.")
    shape: Any = type(items[0]) if isinstance(items[0], (dict, list)) else object
    for row, item in enumerate(items):
        if not isinstance(item, shape) or (shape is list and len(item) != len(items[0])):
            message = f"Row {row} is not of the same form and length as row 0. Make them alike."
            raise (
                FileError(message, line=lines[row], row=row)
                if lines
                else InputError(message, row=row)
            )

    names, skipped, warnings = None, 0, []
    values: Iterable[Sequence[Any]] = [items]
    if shape is dict:
        keys = names = list(dict.fromkeys(key for item in items for key in item))
        if len(keys) * len(items) > _MOST_KEYS_PER_VALUE * sum(map(len, items)):
            raise InputError("The records share few of their keys. Give each the same ones.")
        values = ([item.get(key) for item in items] for key in keys)
    elif shape is list:
        verdict = _judge_header(items, options)
        if verdict.is_guess:
            warnings.append(header_guessed("The first row", is_header=verdict.is_header))
        if verdict.is_header:
            names, skipped = list(map(spell, items[0])), 1
        values = zip(*items[skipped:], strict=True)
    line_of = (lambda row: lines[row + skipped]) if lines else None
    table = Table([], names, line_of, {"format": "json_lines"} if lines else {}, warnings)
    try:
        for column in values:
            table.add_values(column)
        "".join(names or ()).encode()
    except UnicodeEncodeError:
        raise InputError("The JSON holds a lone surrogate, which is not text. Remove it.") from None
    return table


def _judge_header(rows: Sequence[Sequence[Any]], options: ReadingOptions) -> Verdict:
    if options.header is not None or len(rows) < 2:
        return Verdict.HEADER if options.header else Verdict.VALUES
    first, second = ([isinstance(cell, str) and is_word(cell) for cell in row] for row in rows[:2])
    if all(first) and not all(second):
        return Verdict.HEADER
    top, *below = (list(map(spell, row)) for row in rows[:_ROWS_JUDGED])
    numeric = frozenset(column for column, cell in enumerate(below[0]) if is_number(cell))
    # Plain arrays of numbers never have a header.
    has_text = any(isinstance(cell, str) for cell in rows[0])
    return judge_first_row(top, below, numeric, options.kind) if has_text else Verdict.VALUES
