"""The role that one column has on its own evidence: the file's mark, its name and its values."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.features import Role
from dendrocut.io.cells.names import Hint
from dendrocut.io.cells.numbers import WHOLE_BELOW
from dendrocut.io.cells.table import Table, as_text
from dendrocut.io.cells.times import CLOCK, EITHER_FIRST, count_form, form_of_times
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.tables.contents import Content, gap_words
from dendrocut.runtime.arrays import Floats

_FEW_VALUES = 20
_MOST_DISTINCT_SHARE = 2 / 3
_SHORTEST_CODE = 4
_FEWEST_COUNTED = 10
_FEWEST_FOR_PATTERN = 20
_DIGITS_OF_ADDRESS, _DIGITS_OF_SERIAL, _DIGITS_OF_ANY_ID = 3, 5, 8
_FIRST_CELLS = 50


class Verdict(NamedTuple):
    role: Role
    why: str
    form: str = ""
    """For times, how they are written."""


NUMBER = Verdict("number", "It holds numbers.")
CATEGORY = Verdict("category", "Its values repeat.")
UNORDERED = Verdict("text", "Its dates may have the day or the month first.", EITHER_FIRST)
_MARKED = {
    "class": Verdict("label", "The file marks it as the class."),
    "meta": Verdict("label", "The file marks it as a remark on the rows."),
    "name": Verdict("id", "The file marks it as the rows' names."),
    "category": Verdict("category", "The file declares it as categories."),
}
_NAMED_LABEL = Verdict("label", "Its name says that it holds known classes.")


def judge(table: Table, column: int, content: Content, hint: Hint | None) -> Verdict:
    mark = table.marks.get(column, "")
    if hint == "label" and content.holds == "text" and mark not in ("name", "meta"):
        return _NAMED_LABEL
    if mark in _MARKED:
        return _MARKED[mark]
    if content.holds == "nothing":
        return Verdict("text", "It is empty.")
    if content.holds == "vectors":
        return Verdict("number", "It holds vectors.")
    if content.holds == "times":
        return of_times(table, column)
    if content.values is None:
        return _of_text(table, column, hint)
    return _of_numbers(table, column, content, hint)


def of_times(table: Table, column: int) -> Verdict:
    form = form_of_times(table.columns[column], table.date_order)
    if form == CLOCK:
        return Verdict("number", "It holds times of day or durations.", form)
    return UNORDERED if form == EITHER_FIRST else Verdict("date", "It holds dates.", form)


def is_whole(values: Floats) -> bool:
    parts = values[:_FIRST_CELLS], values
    return all(np.array_equal(part, part.round(), equal_nan=True) for part in parts)


def _of_text(table: Table, column: int, hint: Hint | None) -> Verdict:
    if is_list(table.columns[column]):
        return Verdict("text", "It holds lists that are no vectors.")
    values, counts = pc.value_counts(as_text(table.columns[column])).flatten()
    is_value = pc.invert(pc.is_in(values, pa.array(gap_words(table, column, values))))
    values, filled = values.filter(is_value), pc.sum(counts.filter(is_value)).as_py() or 0
    has_spaces = (pc.mean(pc.match_substring(values[:_FIRST_CELLS], " ")).as_py() or 0) > 0.5
    if len(values) == filled and not has_spaces:
        return Verdict("id", "Each row has a value of its own.")
    is_many = len(values) > _FEW_VALUES
    if is_many and hint in ("id", "code", "address", "serial", "faint"):
        return Verdict("id", "It has the name of an id, and many values.")
    if len(values) == filled or (is_many and len(values) > _MOST_DISTINCT_SHARE * filled):
        return Verdict("text", "Its values hardly repeat.")
    if hint == "prose" and (is_many or _are_sentences(values)):
        return Verdict("text", "Its name and its values are those of free text.")
    return CATEGORY


def _are_sentences(values: pa.Array) -> bool:
    return bool(pc.mean(pc.count_substring(values, " ")).as_py() >= 2)


def _of_numbers(table: Table, column: int, content: Content, hint: Hint | None) -> Verdict:
    values, cells = content.values, table.columns[column]
    assert values is not None
    is_duration = table.name(column) in table.reading.get("durations", {})
    if is_duration or (content.is_spelt and hint != "label"):
        return NUMBER
    if hint == "date" and (form := count_form(values)):
        return Verdict("date", f"It has a date's name, and each value is {form}.", form)
    # An array has neither names nor a writer who might have added ids.
    if not (table.names or table.line_of) or not is_whole(values):
        return NUMBER
    if hint == "label":
        return _NAMED_LABEL
    is_padded = content.holds == "codes" and table.names is not None
    if is_padded and pc.min(pc.utf8_length(cells)).as_py() >= _SHORTEST_CODE:
        return _code(values, "Its digits are a code, with leading zeros or too many for an amount.")
    if hint in ("id", "code"):
        return _code(values, "It has the name of an id or a code, and whole numbers.")
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    if pa.types.is_integer(cells.type) and low >= WHOLE_BELOW and table.names:
        return _code(values, "Its whole numbers have too many digits for an amount.")
    if hint == "address" and low >= 0 and high >= 10**_DIGITS_OF_ADDRESS:
        return _code(values, "It has the name of a code, and whole numbers of several digits.")
    if low < 0 or not np.isfinite(high) or hint in ("rank", "date"):
        return NUMBER
    digits = len(str(int(high))) if len(str(int(low))) == len(str(int(high))) else 0
    return _by_pattern(values, digits, hint, is_first=column == 0)


def _by_pattern(values: Floats, digits: int, hint: Hint | None, *, is_first: bool) -> Verdict:
    """Of whole numbers, which all have these `digits` if that is not 0.

    The less the name says, the more the values must.
    """
    if hint == "serial" and digits >= _DIGITS_OF_SERIAL:
        return _code(values, "It is named like a serial number, and all have as many digits.")
    head = values[:_FIRST_CELLS]
    if len(np.unique(head)) < len(head):
        return NUMBER
    steps, is_long = np.diff(values.astype(np.float64)), len(values) >= _FEWEST_FOR_PATTERN
    is_rising = bool((steps > 0).all())
    is_even = is_long and digits >= _DIGITS_OF_SERIAL
    is_serial = is_rising or (is_long if hint == "serial" else is_even)
    if hint in ("serial", "faint") and is_serial and _are_distinct(values):
        return Verdict("id", "It is named like a serial number, and no two rows share one.")
    if is_first and len(values) >= _FEWEST_COUNTED and values[0] <= 1 and (steps == 1).all():
        return Verdict("id", "It counts the rows.")
    if is_even and is_first and is_rising and _are_close(steps):
        return Verdict("id", "Its long whole numbers rise in small steps from row to row.")
    if is_long and digits >= _DIGITS_OF_ANY_ID and not count_form(values) and _are_distinct(values):
        return Verdict("id", "Its whole numbers are long, of one length, and all different.")
    return NUMBER


def _are_close(steps: Floats) -> bool:
    """A table may also be sorted by an amount, whose steps are wide and uneven."""
    return bool(np.median(steps) <= _FEWEST_COUNTED)


def _are_distinct(values: Floats) -> bool:
    return len(np.unique(values)) == len(values)


def _code(values: Floats, why: str) -> Verdict:
    """A code that few values share among the rows, as that of a shop does, is a category."""
    count = len(pc.unique(pa.array(values.astype(np.float64))))
    is_shared = count <= _FEW_VALUES and 2 * count <= len(values)
    is_exact = np.fmax.reduce(values) < WHOLE_BELOW
    return Verdict("category" if is_shared and is_exact else "id", why)
