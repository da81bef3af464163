"""Orange's tables: names, types and roles on three lines, or on one as in `cD#species`."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import pyarrow.compute as pc

from dendrocut.io.cells.table import Table
from dendrocut.io.read.source import Source
from dendrocut.io.read.text.declared import admit_body, read_body, split_cells

_TYPE = re.compile(r"c|continuous|d|discrete|s|string|text|t|time")
_ROLE = re.compile(r"c|class|m|meta|i|ignore|w|weight")
_WORD = re.compile(r"(?:\\ |\S)+")
_PREFIXED = re.compile(r"(?=[^#])([cmi]?)([CDST]?)([cmi]?)#(.+)")


class Declaration(NamedTuple):
    name: str
    type: str
    """c for continuous, d for discrete, s for string, t for time, or nothing."""
    role: str
    """c for class, m for meta, i for ignored, w for weight, or nothing."""


class Header(NamedTuple):
    columns: list[Declaration]
    delimiter: str
    height: int


def is_orange(source: Source) -> bool:
    return not source.is_split_by_hand and bool(_find_header(source.sample))


def _find_header(sample: Sequence[str]) -> Header | None:
    if len(sample) < 2:
        return None
    delimiter = "\t" if "\t" in sample[0] else ","
    names, *below = (
        [cell.strip().strip('"') for cell in text.split(delimiter)] for text in sample[:3]
    )
    if len(names) > 1 and len(sample) > 3 and _are_declarations(below[0], below[1], len(names)):
        columns = zip_longest(names, *below, fillvalue="")
        return Header([_declared(*column) for column in columns], delimiter, 3)
    prefixes = [_PREFIXED.fullmatch(name) for name in names]
    if len(names) == 1 or not any(prefix and prefix[2] for prefix in prefixes):
        return None
    declarations = [
        Declaration(found[4], found[2].lower(), found[1] or found[3])
        if found
        else Declaration(name, "", "")
        for name, found in zip(names, prefixes, strict=True)
    ]
    return Header(declarations, delimiter, 1)


def read_orange(source: Source) -> Table:
    header = _find_header(source.sample)
    assert header, "It was recognised."
    names, types, _ = map(list, zip(*header.columns, strict=True))
    numeric = {column for column, type in enumerate(types) if type == "c"}
    texts = [column for column, type in enumerate(types) if type in ("s", "d")]
    rows = source.admit_rows(header.height)
    admit_body(rows, len(names), len(numeric), source.census.size, source.options)
    split = partial(split_cells, delimiter=header.delimiter)
    table = read_body(source.lines(above=header.height), split, names, numeric, texts)
    for column, (_, type, role) in enumerate(header.columns):
        cells = table.columns[column]
        if role == "c":
            table.marks[column] = "class"
        elif type == "s" and "name" not in table.marks.values():
            is_distinct = pc.count_distinct(cells).as_py() == len(cells)
            table.marks[column] = "name" if is_distinct else "meta"
        elif role or type == "s":
            table.marks[column] = "meta"
        elif type == "d":
            table.marks[column] = "category"
    return table


def _are_declarations(types: list[str], roles: list[str], width: int) -> bool:
    words = [word for cell in roles for word in _WORD.findall(cell)]
    return (
        max(len(types), len(roles)) <= width
        # Rows of single letters, such as bases, are data.
        and any(len(cell) != 1 for cell in types + roles)
        and any(map(_TYPE.fullmatch, types))
        and all(not cell or " " in cell or _TYPE.fullmatch(cell) for cell in types)
        and all("=" in word or _ROLE.fullmatch(word) for word in words)
    )


def _declared(name: str, type: str, roles: str) -> Declaration:
    letter = "d" if " " in type else "s" if type == "text" else type[:1]
    role = next(filter(_ROLE.fullmatch, _WORD.findall(roles)), "")
    return Declaration(name, letter, role[:1])
