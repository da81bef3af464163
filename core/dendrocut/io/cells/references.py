"""Finding the columns that an option names: by name, by number or by pattern.

An option lists them with commas between, where a name wins over anything else that its text could
mean, or as a JSON array, where commas are plain text and only a JSON number is a column's number.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import translate
from typing import NamedTuple

from dendrocut.data.errors import Fix, InputError, quote
from dendrocut.io.cells.table import Table
from dendrocut.io.options import ReadingOptions
from dendrocut.methods.strict import suggest

Reference = str | int

_MOST_IN_FIX = 200


class Match(NamedTuple):
    column: int
    pattern: str | None
    """None if the column was named outright."""


def as_array(references: Sequence[Reference]) -> str:
    return json.dumps(references, ensure_ascii=False, separators=(",", ":"))


def split_references(listed: str | None, names: Sequence[str]) -> list[Reference]:
    """Of a list with commas between, the longest stretch that is one of the `names` stays whole."""
    if (array := _array(listed or "")) is not None:
        return array
    known, parts = {name.strip() for name in names}, listed.split(",") if listed else []
    lengths = sorted({name.count(",") + 1 for name in known}, reverse=True)
    references: list[Reference] = []
    while parts:
        span = next((n for n in lengths if ",".join(parts[:n]).strip() in known), 1)
        reference, parts = ",".join(parts[:span]).strip(), parts[span:]
        references += [reference] if reference else []
    return references


def sole_reference(option: str, names: Sequence[str]) -> Reference:
    """What an option that takes one column says."""
    array = None if option in names else _array(option)
    return array[0] if array and len(array) == 1 else option


def find_column(table: Table, option: str | None) -> int | None:
    names = table.names or []
    if option is None:
        return None
    return _place(
        [name.strip() for name in names], len(table.columns), sole_reference(option, names)
    )


def match_columns(table: Table, listed: str | None) -> list[Match]:
    """In the order given. A name wins over a pattern."""
    names = [table.name(column).strip() for column in range(len(table.columns))]
    known, matches = set(names), []
    for reference in split_references(listed, names):
        if isinstance(reference, str) and reference not in known and {"*", "?"} & {*reference}:
            # Brackets are common in names, so they stand for themselves.
            pattern = re.compile(translate(reference.replace("[", "[[]")))
            found = [Match(c, reference) for c, name in enumerate(names) if pattern.match(name)]
            if not found:
                raise InputError(
                    f"No column matches {quote(reference)}. {suggest(reference, names[:100])}"
                )
            matches += found
        else:
            matches.append(Match(_place(names if table.names else [], len(names), reference), None))
    return matches


def reference_to(table: Table, columns: Sequence[int], besides: str | None = None) -> str | None:
    """What an option must say to name these columns, `besides` what it says. None if too long."""
    if not 0 < len(columns) <= _MOST_IN_FIX:
        return None
    names = table.names or []
    references = split_references(besides, names) + [
        name if (name := table.name(column)) and names.count(name) == 1 else column
        for column in columns
    ]
    exact, plain = as_array(references), ",".join(map(str, references))
    with suppress(InputError):
        if match_columns(table, plain) == match_columns(table, exact):
            return plain
    return exact


def column_fix(
    table: Table, label: str, option: str, columns: Sequence[int], **more: str
) -> list[Fix]:
    reference = reference_to(table, columns)
    return [Fix(label, read={option: reference, **more})] if reference else []


def exclusion_fix(table: Table, columns: Sequence[int], options: ReadingOptions) -> list[Fix]:
    listed = reference_to(table, columns, options.exclude)
    return [Fix(f"Leave out {table.listed(columns)}", read={"exclude": listed})] if listed else []


def _array(option: str) -> list[Reference] | None:
    with suppress(ValueError, RecursionError):
        array = json.loads(option)
        if isinstance(array, list) and array and {type(each) for each in array} <= {str, int}:
            return [each.strip() if isinstance(each, str) else each for each in array]
    return None


def _place(names: list[str], width: int, reference: Reference) -> int:
    """Text is a name, or else a number. A number that no column has may be a name, as a year is."""
    if isinstance(reference, int) and 0 <= reference < width:
        return reference
    text = str(reference).strip()
    if names.count(text) == 1:
        return names.index(text)
    if re.fullmatch("[0-9]{1,9}", text) and int(text) < width:
        return int(text)
    raise InputError(
        f"There is not exactly one column {quote(text)}. Give a number from 0 to "
        f"{width - 1}, or a name. {suggest(text, names[:100])}"
    )
