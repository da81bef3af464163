"""The data files of Stata, SPSS and SAS, by way of ReadStat."""

import io
from collections import Counter
from typing import Any

from dendrocut.data.errors import InputError
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.typed import plain_value, spell
from dendrocut.io.read.binary.isolation import decoded
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

STATA = rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01"
SPSS = rb"(?s)\$FL[23].*\0"
SAS = rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf"
SAS_TRANSPORT = rb"HEADER RECORD\*{7}LIB(?:RARY|V8) +HEADER RECORD"

_MOST_CELLS_PER_BYTE = 1100  # What deflate can reach.


def read_statistics(format: str, program: str, source: Source) -> Table:
    """`format` is ReadStat's name for it."""
    limits, size = source.limits, source.file.seek(0, io.SEEK_END)
    refusal = (
        f"The {program} file is damaged, or of a version that cannot be read. "
        "Send it unchanged (with curl, use --data-binary), or export it as CSV."
    )
    [(rows, width)] = decoded(source, refusal, costs.decoded_columns(0, size), "outline", format)
    if not width or (rows or 0) * width > size * _MOST_CELLS_PER_BYTE:
        raise InputError(refusal)
    limits.require("max_columns", width, "The table", "columns")
    if rows and rows > 0:
        limits.require_rows(rows, source.options)
        limits.require_unpacked(8 * rows * width)
        memory = costs.decoded_columns(rows * width, size)
    else:  # Not every file counts its rows.
        memory = costs.decoded_columns(size // (4 if format == "xport" else 1), size)
    most_rows = min(limits.most_rows(source.options) + 1, 2**31 - 1)

    names: list[str] = []
    table, spelt = Table([], names), 0
    parts = decoded(source, refusal, memory, "columns", format, most_rows)
    for column, (name, cells, labels) in enumerate(parts):
        limits.require_rows(len(cells), source.options)
        values = list(map(plain_value, cells))
        if labels and _are_codes(counts := Counter(values), labels):
            words = {code: labels.get(code) or spell(code) or None for code in counts}
            values = [words[code] for code in values]
            table.marks[column] = "category"
        text = sum(len(value) for value in values if type(value) is str)
        if text:
            table.marks.setdefault(column, "string")
        limits.require_unpacked(spelt := spelt + text)
        reserve(costs.table(Extent(len(values), 1, bool(text), text), source.options))
        names.append(name or "")
        table.add_values(values)
    return table


def _are_codes(counts: Counter[Any], labels: dict[Any, str]) -> bool:
    """A quantity may have a few labels too, such as for the two ends of a scale."""
    codes = counts.keys() - {None}
    return 2 * len(codes & labels.keys()) > len(codes)
