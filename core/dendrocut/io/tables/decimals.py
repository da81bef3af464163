"""Which decimal mark a table's text uses."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from dendrocut.data.errors import Fix, InputError, quote
from dendrocut.io.cells.amounts import split_amounts
from dendrocut.io.cells.numbers import fitting_decimals
from dendrocut.io.cells.table import Table
from dendrocut.io.options import Decimal
from dendrocut.io.tables.batches import Batch, text_batches

_FIXES = (
    Fix("Read a point as the decimal mark", read={"decimal": "."}),
    Fix("Read a comma as the decimal mark", read={"decimal": ","}),
)
OTHER_MARK: dict[Decimal, Decimal] = {".": ",", ",": "."}
_USUAL_MARKS = {",": ".", ";": ","}


class _Votes(NamedTuple):
    needed: Counter[Decimal]
    """How many cells need each mark."""
    has_dollars: bool
    unclear: tuple[int, int] | None
    """The row and the column of the first cell whose mark may be either."""


def find_decimal(table: Table, columns: list[int]) -> Decimal:
    """By a vote of the cells that need one mark, in the columns that are mostly numbers."""
    # 1.234 is a decimal, unless semicolons show that the file may be from a land of commas.
    marks = "[.,]" if table.reading.get("delimiter") == ";" else ","
    batches = list(text_batches(table, columns))
    if not _has_any(batches, marks):
        return "."
    needed, has_dollars, unclear = _vote(table, batches, marks)
    if unclear and not (needed.total() or has_dollars):
        raise _unclear(table, *unclear, "no cell shows")
    return "." if needed["."] >= needed[","] else ","


def decimal_of(reading: Mapping[str, Any]) -> Decimal:
    return "," if reading.get("decimal") == "," else "."


def suggests_other_mark(table: Table, known: Mapping[str, Any]) -> bool:
    """Whether new rows have left the `known` reading's delimiter for one that goes with the mark
    that it did not have, as semicolons go with a decimal comma."""
    delimiter = table.reading.get("delimiter", "")
    is_new = delimiter != known.get("delimiter")
    return is_new and _USUAL_MARKS.get(delimiter) == OTHER_MARK[decimal_of(known)]


def follow_decimal(table: Table, columns: list[int], known: Mapping[str, Any]) -> Decimal:
    """The mark of new rows. Their vote never changes what a cell such as 1,234 means.

    That follows from the `known` reading and the file's delimiter, and where the other cells speak
    against it, the rows are refused.
    """
    mark, batches = decimal_of(known), list(text_batches(table, columns))
    if not _has_any(batches, f"[{OTHER_MARK[mark]}]"):
        return mark
    doubt = "the new rows and the known ones disagree on"
    if suggests_other_mark(table, known):
        if unclear := _vote(table, batches, f"[{mark}]").unclear:
            raise _unclear(table, *unclear, doubt)
        mark = OTHER_MARK[mark]
    needed, _, unclear = _vote(table, batches, "[.,]")
    if needed[mark] >= needed[OTHER_MARK[mark]]:
        return mark
    if unclear:
        raise _unclear(table, *unclear, doubt)
    return OTHER_MARK[mark]


def _has_any(batches: list[Batch], marks: str) -> bool:
    return any(pc.any(pc.match_substring_regex(each.cells, marks)).as_py() for each in batches)


def _vote(table: Table, batches: list[Batch], marks: str) -> _Votes:
    """Only a cell with one of the `marks` counts as unclear."""
    needed: Counter[Decimal] = Counter()
    has_dollars = False
    unclear = None
    for batch in batches:
        cells = batch.cells
        point, comma = map(batch.by_column, fitting_decimals(cells))
        filled = batch.by_column(pc.not_equal(cells, ""))
        if (filled & ~point & ~comma).any():
            amounts = split_amounts(cells)
            cells = pc.if_else(pc.equal(amounts.units, ""), cells, amounts.numbers)
            point, comma = map(batch.by_column, fitting_decimals(cells))
            has_dollars |= bool(pc.any(pc.match_substring_regex(batch.cells, "^[$£]")).as_py())
        votes = np.zeros_like(filled)
        votes[2 * (point | comma).sum(axis=1) >= filled.sum(axis=1)] = True
        for place, column in enumerate(batch.columns):
            if column in table.typed:
                votes[place] &= np.isnan(table.typed[column])
        needed["."] += int((votes & point & ~comma).sum())
        needed[","] += int((votes & comma & ~point).sum())
        both = votes & point & comma & batch.by_column(pc.match_substring_regex(cells, marks))
        if unclear is None and both.any():
            place, row = divmod(int(both.argmax()), both.shape[1])
            unclear = row, batch.columns[place]
    return _Votes(needed, has_dollars, unclear)


def _unclear(table: Table, row: int, column: int, doubt: str) -> InputError:
    message = (
        f"holds {quote(table.columns[column][row].as_py())}, and {doubt} whether that "
        "mark is a decimal one or separates thousands. Say which the decimal mark is."
    )
    return table.fault(row, column, message, _FIXES)
