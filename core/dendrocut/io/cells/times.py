"""Dates, times of day and durations, as seconds."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Flags, Floats

_TIME = (
    r"^(?:(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})"
    r"|(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<next>[0-9]{1,2})[-/.](?P<last>[0-9]{4}))?"
    r"(?:(?:^(?P<days>-?[0-9]{1,6}) days?,? \+?|^|[T ])(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:\.[0-9]{1,9})?))?(?: ?(?P<half>[AaPp])[Mm])?"
    r" ?(?:Z|UTC|(?P<side>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?)?$"
)
_PATTERN = re.compile(_TIME)
_DAY = 86_400

# The forms of a time, in the words of a message.
CLOCK = "a time of day or a duration"
DAY_FIRST, MONTH_FIRST = "a date with the day first", "a date with the month first"
EITHER_FIRST, DATE = "a date that does not show its order", "a date"
DATES = frozenset({DAY_FIRST, MONTH_FIRST, EITHER_FIRST, DATE})


def is_time(cell: str) -> bool:
    return bool(cell and _PATTERN.match(cell))


def read_times(cells: Cells) -> Floats | None:
    """Seconds since 1970, since midnight or in all; NaN for other cells. UTC without a zone.

    None if the cells do not show whether the day or the month comes first.
    """
    times = Times(cells)
    forms = set(pc.unique(times.forms()).to_pylist())
    if EITHER_FIRST in forms and not forms & {DAY_FIRST, MONTH_FIRST}:
        return None
    return times.seconds(DAY_FIRST in forms, has_dates=bool(forms & DATES))


class Times:
    """The parts of the times that some cells spell."""

    def __init__(self, cells: Cells) -> None:
        self._found = pc.extract_regex(cells, _TIME)

    def forms(self) -> Cells:
        """What each cell shows by itself. Empty if it is no time."""
        first, following = self._number("first"), self._number("next")
        signs = {
            DAY_FIRST: (first > 12) | self._among("mark", "."),
            MONTH_FIRST: following > 12,
            EITHER_FIRST: np.abs(first - following) > 0,
            DATE: ~np.isnan(np.fmax(first, self._number("year"))),
            CLOCK: ~np.isnan(self._number("hour")),
        }
        places = np.select(list(signs.values()), list(range(len(signs))), len(signs))
        return pa.array([*signs, ""]).take(places)

    def seconds(self, is_day_first: bool | Flags, *, has_dates: bool) -> Floats:
        """In a column that `has_dates`, a cell with none is NaN."""
        number, among = self._number, self._among
        first, following = number("first"), number("next")
        day, month = np.where(is_day_first, (first, following), (following, first))
        year = np.fmax(number("year"), number("last"))
        days = _days(year, np.fmax(number("month"), month), np.fmax(number("day"), day))

        hour = number("hour")
        if not has_dates:
            days = np.where(np.isnan(year) & ~np.isnan(hour), np.nan_to_num(number("days")), days)
        hour = np.where(among("half", *"AaPp"), hour % 12 + 12 * among("half", *"Pp"), hour)
        clock = np.nan_to_num([hour, number("minute"), number("second")]).T @ [3600, 60, 1]
        zone = np.nan_to_num([number("hours"), number("minutes")]).T @ [3600, 60]
        return np.asarray(_DAY * days + clock - zone * (1 - 2 * among("side", "-")))

    def _number(self, name: str) -> Floats:
        text = pc.struct_field(self._found, name)
        digits = pc.if_else(pc.equal(text, ""), None, text)
        return np.asarray(pc.cast(digits, pa.float64()), np.float64)

    def _among(self, name: str, *texts: str) -> Flags:
        return np.asarray(pc.is_in(pc.struct_field(self._found, name), pa.array(texts)))


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    start, end = (each.astype("M8[D]").astype(np.int64) for each in (months, months + 1))
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(is_date, start + day - 1, np.nan)
