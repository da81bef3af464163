"""JSON that is a table: an array of rows, records or strings, or one of those on each line."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

from dendrocut.data.errors import InputError
from dendrocut_service.readers.errors import FileError, MalformedBodyError
from dendrocut_service.readers.formats.decoding import lines_of
from dendrocut_service.readers.formats.numbers import is_word
from dendrocut_service.readers.formats.table import Table, text_columns
from dendrocut_service.readers.options import FileOptions

# Numbers are kept as they are spelt, and read with all other text.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_MOST_KEYS_PER_VALUE = 10


def is_json_lines(lines: Sequence[str]) -> bool:
    filled = [line for line in lines if not line.isspace()]
    try:
        return len(filled) > 1 and isinstance(_DECODER.decode(filled[0]), (dict, list))
    except (ValueError, RecursionError):
        return False


def read_json_array(body: bytes, options: FileOptions) -> Table:
    try:
        items = _DECODER.decode(body.decode())
    except (ValueError, RecursionError) as error:
        raise MalformedBodyError(f"The body is not valid JSON: {error}.") from None
    return _table(items, None, "json", options)


def read_json_lines(file: BinaryIO, options: FileOptions) -> Table:
    items, numbers = [], []
    for number, line in enumerate(lines_of(file), 1):
        if not line.isspace():
            try:
                items.append(_DECODER.decode(line))
            except (ValueError, RecursionError) as error:
                reason = getattr(error, "msg", "it is nested too deeply")
                raise FileError(
                    f"Line {number} is not valid JSON: {reason}.", line=number
                ) from None
            numbers.append(number)
    return _table(items, numbers, "json_lines", options)


def _table(items: list[Any], lines: list[int] | None, format: str, options: FileOptions) -> Table:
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

    names, skipped = None, 0
    rows: Iterable[Sequence[Any]] = items if shape is list else ([item] for item in items)
    if shape is dict:
        keys = names = list(dict.fromkeys(key for item in items for key in item))
        if len(keys) * len(items) > _MOST_KEYS_PER_VALUE * sum(map(len, items)):
            raise InputError("The records share few of their keys. Give each the same ones.")
        rows = ([item.get(key) for key in keys] for item in items)
    elif shape is list and _has_header(items, options):
        names, rows, skipped = list(map(_spell, items[0])), items[1:], 1
    width = len(names or items[0]) if shape is not object else 1
    try:
        columns = text_columns(([*map(_spell, row)] for row in rows), width)
        "".join(names or ()).encode()
    except UnicodeEncodeError:
        raise InputError("The JSON holds a lone surrogate, which is not text. Remove it.") from None
    line_of = (lambda row: lines[row + skipped]) if lines else None
    return Table(columns, names, line_of, {"format": format})


def _has_header(rows: Sequence[Sequence[Any]], options: FileOptions) -> bool:
    if options.header is not None or len(rows) < 2:
        return bool(options.header)
    first, second = ([is_word(_spell(cell)) for cell in row] for row in rows[:2])
    return all(first) and not all(second)


def _spell(value: Any) -> str:
    if isinstance(value, (dict, list)):
        return "[…]"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
