"""Numbers with a currency, a percent sign, a unit or an accountant's minus."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Flags

_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|MX|[ACRS])?\$|[€£¥₹₩₽₺₪₫₱₦฿]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Rs\.?"
)
_MEASURE = (
    r"[kcmµμun]?(?:m|g|l|L)[²³]?|[mµμn]?s|secs?|mins?|h|hrs?|yrs?|t|lbs?|oz|ft|in|mi|ha|sq ?ft"
    r"|(?:second|minute|hour|day|week|month|year|mile)s?|°[CF]?|[kMG]?Hz|[kMG]?Wh?|[mk]V|mAh?"
    r"|[kKMGT]i?B|[hkM]?Pa|bar|psi|mmHg|k?cal|kJ|dB|pp[mb]|[br]pm|mp[gh]|px|hp|cc|mmol|mol"
)
_GAP = "[ \u00a0\u202f]?"
_AMOUNT = (
    rf"^(?P<sign>[-+−]?)(?P<open>\(?)(?P<before>(?:{_CURRENCY})?){_GAP} *(?P<inner>\(?)"
    r"(?P<number>[-+−]?[0-9.,](?:[0-9.,'’ "
    "\u00a0\u202f"
    r"]*[0-9])?)(?P<shut>\)?)"
    rf"{_GAP}(?P<after>(?:[%‰]|{_CURRENCY}|(?:{_MEASURE})(?:/(?:{_MEASURE}|d[lL]))?)?)"
    r"(?P<close>\)?)(?P<late>-?)$"
)
_PATTERN = re.compile(_AMOUNT)
_IS_CURRENCY = re.compile(_CURRENCY)


class Amounts(NamedTuple):
    numbers: Cells
    """Text that has yet to be read as a number. Empty where the cell is no amount."""
    units: Cells
    is_negated: Flags


def split_amount(cell: str) -> tuple[str, str] | None:
    """The number, without regard to its sign, and the unit."""
    found = _PATTERN.match(cell)
    return (found["number"], _singular(found["before"] + found["after"])) if found else None


def split_amounts(cells: Cells) -> Amounts:
    """The costly pattern sees only the few distinct shapes, such as `($0)`, that the cells have."""
    outlines = pc.replace_substring_regex(cells, "[0-9](?:.*[0-9])?", "0", max_replacements=1)
    shapes = pc.unique(outlines)
    shapes = shapes.filter(pc.match_substring_regex(shapes, _AMOUNT)).to_pylist()
    found = [each for each in map(_PATTERN.match, shapes) if each and _has_one_sign(each)]
    places = pc.index_in(outlines, pa.array([each[0] for each in found], pa.string()))

    def spread(texts: list[str]) -> Cells:
        return pa.array(texts, pa.string()).take(places)

    around = "".join({character for each in found for character in each[0]} - {"0"})
    starts = spread([each["number"].partition("0")[0] for each in found])
    numbers = pc.binary_join_element_wise(starts, pc.utf8_trim(cells, around), "")
    units = spread([_singular(each["before"] + each["after"]) for each in found])
    signs = spread([each["sign"] + each["open"] + each["inner"] + each["late"] for each in found])
    is_negated = np.asarray(pc.is_in(signs, pa.array([*"-−("])))
    return Amounts(pc.fill_null(numbers, ""), pc.fill_null(units, ""), is_negated)


def _has_one_sign(found: re.Match[str]) -> bool:
    opened, closed = found["open"] + found["inner"], found["shut"] + found["close"]
    signs = len(opened + found["sign"] + found["late"]) + (found["number"][0] in "-+−")
    return len(opened) == len(closed) and signs <= 1


def is_currency(unit: str) -> bool:
    return bool(_IS_CURRENCY.fullmatch(unit))


def _singular(unit: str) -> str:
    return unit.removesuffix("s") if len(unit) > 2 else unit
