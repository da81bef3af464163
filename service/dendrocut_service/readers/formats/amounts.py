"""Numbers with something around them: a currency, a percent sign, a unit, or brackets for minus."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.runtime.arrays import Flags
from dendrocut_workers.model.table import Cells

_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|MX|[ACRS])?\$|[€£¥₹₩₽₺₪₫₱₦฿]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Rs\.?"
)
_MEASURE = (
    r"[kcmµμun]?(?:m|g|l|L)[²³23]?|[mµμn]?s|secs?|mins?|h|hrs?|yrs?|t|lbs?|oz|ft|in|mi|ha|sq ?ft"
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
    r"(?P<close>\)?)$"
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
    found = pc.extract_regex(cells, _AMOUNT)
    part = {name: pc.fill_null(pc.struct_field(found, name), "") for name in _PATTERN.groupindex}
    size = {name: np.asarray(pc.binary_length(text)) for name, text in part.items()}
    opened, closed = size["open"] + size["inner"], size["shut"] + size["close"]
    has_minus = np.asarray(pc.is_in(part["sign"], pa.array(["-", "−"])))
    has_inner_sign = np.asarray(pc.match_substring_regex(part["number"], "^[-+−]"))
    is_sound = (opened == closed) & (opened + (size["sign"] > 0) + has_inner_sign <= 1)
    units = pc.binary_join_element_wise(part["before"], part["after"], "")
    units = pc.replace_substring_regex(units, "^([a-z]{2,})s$", r"\1")
    return Amounts(pc.if_else(is_sound, part["number"], ""), units, has_minus | (opened > 0))


def is_currency(unit: str) -> bool:
    return bool(_IS_CURRENCY.fullmatch(unit))


def _singular(unit: str) -> str:
    return unit.removesuffix("s") if len(unit) > 2 else unit
