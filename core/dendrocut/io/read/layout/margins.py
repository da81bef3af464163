"""Rows at a table's ends that are no items: notes below it, and totals."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import Caveat, quote
from dendrocut.io.cells.amounts import split_amounts
from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.numbers import evident_decimal, is_text, is_word, read_numbers
from dendrocut.io.cells.table import Table, texts_of
from dendrocut.io.options import Decimal, ReadingOptions
from dendrocut.runtime.arrays import Floats

_SUMMARY = re.compile(r"(?i)(?:grand |overall )?(?:totals?|sum|mean|average)\b.*|.* total")
_NOTE = re.compile(r"\W|.*:(?: |$)")
_ROWS_SEEN = 50
_COLUMNS_SEEN = 40
_MOST_SUMMARIES = 3
_FEWEST_TERMS = 3
_FEWEST_UNLABELLED_TERMS = 8


def without_margins(table: Table, options: ReadingOptions) -> Table:
    is_whole_as_text = options.kind == "strings" and options.columns == "*"
    if not (options.kind in (None, "points") or is_whole_as_text) or len(table.columns) < 2:
        return table
    if notes := _notes_below(table):
        shown = "; ".join(map(quote, notes[:5]))
        caveat = Caveat("lines_skipped", f"Lines below the values were skipped: {shown}.")
        table = _only(table, range(_length(table) - len(notes)), caveat)
    length = _length(table)
    tails = (range(length - count) for count in range(1, _MOST_SUMMARIES + 1))
    for items in (*tails, range(1, length)):
        others = [*range(items.start), *range(items.stop, length)]
        if len(items) > 1 and all(_sums_up(table, row, items, options) for row in others):
            shown = "; ".join(quote(" ".join(_cells(table, row))) for row in others)
            message = f"Rows that sum up the others were left out: {shown}."
            return _only(table, items, Caveat("totals_left_out", message))
    return table


def _length(table: Table) -> int:
    return len(table.columns[0])


def _cells(table: Table, row: int) -> list[str]:
    return [texts_of(cells[row : row + 1])[0].strip() for cells in table.columns[:_COLUMNS_SEEN]]


def _only(table: Table, rows: range, caveat: Caveat) -> Table:
    part, line_of = slice(rows.start, rows.stop), table.line_of
    return replace(
        table,
        columns=[cells[part] for cells in table.columns],
        line_of=line_of and (lambda row: line_of(row + rows.start)),
        warnings=[*table.warnings, caveat],
        typed={column: values[part] for column, values in table.typed.items()},
        originals={column: cells[part] for column, cells in table.originals.items()},
    )


def _notes_below(table: Table) -> list[str]:
    """The last rows that fill only their first cell, from the first that is unlike a row's name."""
    length = stop = _length(table)
    while stop > max(1, length - _ROWS_SEEN) and not any(
        texts_of(cells[stop - 1 : stop])[0].strip() for cells in table.columns[1:]
    ):
        stop -= 1
    if stop == length or not is_text(table.columns[0]):
        return []
    names = [name.strip() for name in texts_of(table.columns[0][max(0, stop - _ROWS_SEEN) : stop])]
    lone = [cell.strip() for cell in texts_of(table.columns[0][stop:])]
    most_words = max(len(name.split()) for name in names)
    are_values, are_marked = all(map(form_of, filter(None, names))), any(map(_NOTE.match, names))
    units = {form[0] for form in map(form_of, names) if form} | {""}
    is_value = [bool(form and form[0] in units) for form in map(form_of, lone)]
    for place, cell in enumerate(lone):
        is_unlike = len(cell.split()) > 2 * most_words or (_NOTE.match(cell) and not are_marked)
        if (is_unlike or (are_values and is_word(cell))) and not any(is_value[place:]):
            return lone[place:]
    return []


def _sums_up(table: Table, row: int, items: range, options: ReadingOptions) -> bool:
    """Whether it holds the items' sums or, if its label says so, their means.

    Without such a label, it takes enough columns and terms to rule out chance.
    """
    cells = _cells(table, row)
    forms = list(map(form_of, cells))
    is_named = any(map(_SUMMARY.fullmatch, cells))
    columns = [c for c, form in enumerate(forms) if form and form[0] not in ("flag", "time")]
    own = [_numbers(table, column, range(row, row + 1), options, cells)[0] for column in columns]

    def terms(rows: range) -> list[Floats]:
        every = (_numbers(table, column, rows, options, cells) for column in columns)
        return [values[np.isfinite(values)] for values in every]

    with np.errstate(all="ignore"):
        if is_named:
            found = [
                np.isclose(value, (values.sum(), values.mean()), rtol=0.01, atol=0).any()
                for value, values in zip(own, terms(items), strict=True)
                if len(values)
            ]
            return bool(any(found) and 2 * sum(found) >= len(found))
        # The first rows spare most tables a pass over all of them.
        first = zip(own, terms(items[:_ROWS_SEEN]), strict=True)
        if not any(abs(value) >= 0.99 * np.abs(values).sum() > 0 for value, values in first):
            return False
        fewest = _FEWEST_TERMS if None in forms else _FEWEST_UNLABELLED_TERMS
        found = [
            np.count_nonzero(values) >= fewest and np.isclose(value, values.sum(), 1e-4, 0)
            for value, values in zip(own, terms(items), strict=True)
        ]
    return bool(sum(found) >= max(2, len(found) / 2))


def _numbers(
    table: Table, column: int, rows: range, options: ReadingOptions, example: list[str]
) -> Floats:
    cells = table.columns[column][rows.start : rows.stop]
    if not is_text(cells):
        return read_numbers(cells, ".").values
    cells = pc.utf8_trim_whitespace(pa.chunked_array(cells).combine_chunks())
    amounts = split_amounts(cells)
    usual: Decimal = "," if table.reading.get("delimiter") == ";" else "."
    spelt = [form[1] for form in map(form_of, example) if form]
    decimal = options.decimal or table.reading.get("decimal") or evident_decimal(spelt)
    bare = pc.fill_null(pc.if_else(pc.equal(amounts.units, ""), cells, amounts.numbers), "")
    return read_numbers(bare, decimal or usual).values
