"""Dates, times of day and durations, as seconds."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Flags, Floats

_MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
_ENDINGS = "uary|ruary|ch|il|e|y|ust|t|tember|ober|ember"
_MONTH = rf"(?i:(?:{'|'.join(_MONTHS)})(?:{_ENDINGS})?)"
# A part that several spellings have is numbered from the second on.
_TIME = (
    r"^(?:(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})"
    r"|(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<next>[0-9]{1,2})[-/.](?P<last>[0-9]{4})"
    r"|(?P<first2>[0-9]{1,2})/(?P<next2>[0-9]{1,2})/(?P<last2>[0-9]{2})"
    rf"|(?P<day2>[0-9]{{1,2}})[- ](?P<name>{_MONTH}),?[- ](?P<year2>[0-9]{{4}}|[0-9]{{2}})"
    rf"|(?P<name2>{_MONTH})\.? (?P<day3>[0-9]{{1,2}}),? (?P<year3>[0-9]{{4}}))?"
    r"(?:(?:^(?P<days>-?[0-9]{1,6}) days?,? \+?|^|[T ])(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:\.[0-9]{1,9})?))?(?: ?(?P<half>[AaPp])[Mm])?"
    r" ?(?:Z|UTC|(?P<side>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?)?$"
)
_PATTERN = re.compile(_TIME)
_DAY = 86_400
_FIRST_SHORT_YEAR = 1940
"""A year of two digits lies in the century from this one on."""

# The forms of a time, in the words of a message. Tables store them, so they must stay.
CLOCK = "a time of day or a duration"
DAY_FIRST, MONTH_FIRST = "a date with the day first", "a date with the month first"
EITHER_FIRST, DATE = "a date that does not show its order", "a date"
ORDERS = {"true": DAY_FIRST, "false": MONTH_FIRST}
"""By the option `day_first`, as a reading stores it."""
DATES = frozenset({DAY_FIRST, MONTH_FIRST, EITHER_FIRST, DATE})
# Those of dates that are written as numbers, each with its likely range. Tables store these words.
SERIAL, _DIGITS = "a spreadsheet's count of days", "a year, a month and a day in eight digits"
_MILLISECONDS = "a count of milliseconds since 1970"
COUNTS = {
    SERIAL: (7_000, 80_000),
    _DIGITS: (1800_00_00, 2200_00_00),
    "a count of seconds since 1970": (3e8, 5e9),
    _MILLISECONDS: (3e11, 5e12),
}
_SERIAL_OF_1970 = 25_569


def is_time(cell: str) -> bool:
    return bool(cell and _PATTERN.match(cell))


def form_of_times(cells: Cells, order: str | None = None) -> str:
    """That of a whole column. `order` is for one whose cells do not show theirs."""
    forms = set(pc.unique(Times(pc.unique(cells)).forms()).to_pylist())
    ranked = DAY_FIRST, MONTH_FIRST, EITHER_FIRST, DATE
    form = next((form for form in ranked if form in forms), CLOCK)
    return order if order and form == EITHER_FIRST else form


def read_times(cells: Cells, form: str) -> Floats:
    """Seconds since 1970, since midnight or in all; NaN for other cells. UTC without a zone."""
    distinct = pc.unique(cells)
    seconds = Times(distinct).seconds(form == DAY_FIRST, has_dates=form in DATES)
    return np.asarray(seconds[np.asarray(pc.index_in(cells, distinct))])


def count_form(values: Floats, *, is_sure: bool = False) -> str | None:
    """How these numbers would be dates. Unless that `is_sure`, they must be of our own times."""
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    for form, (least, most) in COUNTS.items():
        if (least <= low or (is_sure and form == SERIAL)) and high <= most:
            is_read = ~np.isnan(counted_seconds(values, form))
            return form if (is_read | np.isnan(values)).all() else None
    return None


def counted_seconds(values: Floats, form: str) -> Floats:
    values = np.where(np.abs(values) <= COUNTS[form][1], values.astype(np.float64), np.nan)
    if form == _DIGITS:
        return _DAY * _days(values // 10_000, values // 100 % 100, values % 100)
    if form == SERIAL:
        return (values - _SERIAL_OF_1970) * _DAY
    return values / 1000 if form == _MILLISECONDS else values


def seconds_by_range(values: Floats) -> Floats:
    """Numbers that stand for dates, each by the count in whose range it is, or else as seconds."""
    seconds = values.astype(np.float64)
    for form, (least, most) in COUNTS.items():
        is_in_range = (least <= values) & (values <= most)
        seconds[is_in_range] = counted_seconds(values[is_in_range], form)
    return seconds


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
        is_short = np.isnan(number("year", 1)) & np.isnan(number("last", 1)) & (year < 100)
        year = np.where(is_short, (year - _FIRST_SHORT_YEAR) % 100 + _FIRST_SHORT_YEAR, year)
        month = np.fmax.reduce([number("month"), month, *map(self._month, ("name", "name2"))])
        days = _days(year, month, np.fmax(number("day"), day))

        hour = number("hour")
        if not has_dates:
            days = np.where(np.isnan(year) & ~np.isnan(hour), np.nan_to_num(number("days")), days)
        hour = np.where(among("half", *"AaPp"), hour % 12 + 12 * among("half", *"Pp"), hour)
        clock = np.nan_to_num([hour, number("minute"), number("second")]).T @ [3600, 60, 1]
        zone = np.nan_to_num([number("hours"), number("minutes")]).T @ [3600, 60]
        return np.asarray(_DAY * days + clock - zone * (1 - 2 * among("side", "-")))

    def _number(self, name: str, spellings: int = 3) -> Floats:
        found = np.full(len(self._found), np.nan)
        for group in _PATTERN.groupindex.keys() & (name, f"{name}2", f"{name}3")[:spellings]:
            text = pc.struct_field(self._found, group)
            digits = pc.if_else(pc.equal(text, ""), None, text)
            found = np.fmax(found, np.asarray(pc.cast(digits, pa.float64()), np.float64))
        return found

    def _month(self, group: str) -> Floats:
        name = pc.ascii_lower(pc.utf8_slice_codeunits(pc.struct_field(self._found, group), 0, 3))
        return 1 + np.asarray(pc.index_in(name, pa.array(_MONTHS)), np.float64)

    def _among(self, name: str, *texts: str) -> Flags:
        return np.asarray(pc.is_in(pc.struct_field(self._found, name), pa.array(texts)))


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    months = np.nan_to_num(12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    start, end = (each.astype("M8[D]").astype(np.int64) for each in (months, months + 1))
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(is_date, start + day - 1, np.nan)
