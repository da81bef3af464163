"""How a job's column was written, and new cells as that notation reads them.

An upload judges a column as a whole, by what most of its cells show. New rows get no such vote:
each cell is read alone, so its value does not depend on the rows that come with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import quote
from dendrocut.io.cells.amounts import is_currency, split_amounts
from dendrocut.io.cells.numbers import FLAGS, is_text, read_numbers
from dendrocut.io.cells.table import Table, as_text
from dendrocut.io.cells.times import (
    CLOCK,
    COUNTS,
    DATES,
    DAY_FIRST,
    EITHER_FIRST,
    MONTH_FIRST,
    Times,
    counted_seconds,
    seconds_by_range,
)
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.contents import read_contents, values_of
from dendrocut.runtime.arrays import Floats

_BARE, _FLAG = "", "yes or no"


@dataclass(frozen=True)
class Notation:
    """A cell's form is its unit, one of the forms of times, `_FLAG` or `_BARE`."""

    forms: frozenset[str] = frozenset()
    """Those, other than a bare number, that gave the job its values."""
    strays: frozenset[str] = frozenset()
    """Those that were gaps in it, as a few pounds are among kilograms."""

    @classmethod
    def of(cls, cells: Cells | None, decimal: Decimal, order: str | None) -> Self:
        """From the cells that the job's table keeps of a column of numbers or times."""
        if cells is None or not is_text(cells):
            return cls()
        table = Table([cells], None, date_order=order)
        is_read = ~np.isnan(values_of(table, 0, read_contents(table, [0], decimal)[0]))
        read, unread = (
            frozenset(_read_alone(pc.unique(cells.filter(each)), [decimal])[1].to_pylist())
            for each in (is_read, ~is_read)
        )
        if order and EITHER_FIRST in read and not read & {DAY_FIRST, MONTH_FIRST}:
            read |= {order}
        return cls(read - {_BARE}, unread - read - {_BARE})

    def read(self, table: Table, column: int, decimals: Sequence[Decimal]) -> Floats:
        """A column of text, by the first of the `decimals` that fits a cell. NaN is a gap."""
        cells = as_text(table.columns[column])
        distinct = pc.unique(cells)
        values, forms = _read_alone(distinct, decimals, is_day_first=DAY_FIRST in self.forms)
        is_bare = np.asarray(pc.equal(forms, _BARE))
        values[is_bare] = self.of_numbers(values[is_bare])
        places = np.asarray(pc.index_in(cells, distinct))
        values, forms = values[places], forms.take(places)
        for form in pc.unique(forms).to_pylist():
            if not self._takes(form):
                is_misfit = np.asarray(pc.equal(forms, form))
                if form not in self.strays and form != _FLAG:
                    row = int(is_misfit.argmax())
                    message = f"holds {quote(cells[row].as_py())}, {self._objection(form)}"
                    raise table.fault(row, column, message)
                values[is_misfit] = np.nan
        typed = table.typed.get(column)
        if typed is None:
            return np.asarray(values)
        return np.where(np.isnan(typed), values, self.of_numbers(typed))

    def of_numbers(self, values: Floats) -> Floats:
        """Bare numbers among dates are dates, as a spreadsheet shows them without a format."""
        if self.count:
            return counted_seconds(values, self.count)
        return seconds_by_range(values) if self.forms & DATES else values

    @property
    def count(self) -> str | None:
        """The form of dates that are written as numbers."""
        return next((form for form in self.forms if form in COUNTS), None)

    @property
    def _order(self) -> str | None:
        return next((form for form in (DAY_FIRST, MONTH_FIRST) if form in self.forms), None)

    def _takes(self, form: str) -> bool:
        if form == _BARE or form in self.forms:
            return True
        if form in DATES and self.forms & DATES:
            if form == EITHER_FIRST:
                return self._order is not None
            return self._order is None or form not in (DAY_FIRST, MONTH_FIRST)
        # A spreadsheet shows currencies and flags that it holds as plain numbers.
        is_shown = form == _FLAG or is_currency(form)
        return is_shown and not self.forms and form not in self.strays

    def _objection(self, form: str) -> str:
        if form == EITHER_FIRST and self.forms & DATES:
            return "which may have the day or the month first. Write the year first."
        if not self.forms:
            return "but the known values are plain numbers."
        own = self._order or min(self.forms)
        if own in (*DATES, CLOCK, _FLAG):
            return f"but each known value is {own}."
        return f"but the known values are in {quote(own)}. Units are not converted."


def _read_alone(
    cells: Cells, decimals: Sequence[Decimal], *, is_day_first: bool = False
) -> tuple[Floats, Cells]:
    """The value and the form of each cell. One that spells nothing is NaN and bare."""
    values, forms = np.full(len(cells), np.nan), pa.repeat(_BARE, len(cells))
    amounts, times = split_amounts(cells), Times(cells)
    signs = np.where(amounts.is_negated, -1, 1)
    flags = pa.array(FLAGS.values()).take(pc.index_in(pc.ascii_lower(cells), pa.array(FLAGS)))
    time_forms = times.forms()
    is_day = np.asarray(pc.equal(time_forms, DAY_FIRST))
    is_day = is_day | (is_day_first & np.asarray(pc.equal(time_forms, EITHER_FIRST)))
    readings = [(times.seconds(is_day, has_dates=False), time_forms), (np.asarray(flags), _FLAG)]
    for decimal in decimals:
        readings.append((read_numbers(cells, decimal).values, _BARE))
        readings.append((signs * read_numbers(amounts.numbers, decimal).values, amounts.units))
    for found, form in readings:
        is_new = np.isnan(values) & ~np.isnan(found)
        values[is_new], forms = found[is_new], pc.if_else(is_new, form, forms)
    return values, forms
