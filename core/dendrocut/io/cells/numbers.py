"""How people spell numbers, and missing ones."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dendrocut.data.cells import NARROW_TYPES
from dendrocut.io.cells.times import is_time
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Flags, Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "?", "."})
FLAGS = {"false": 0.0, "true": 1.0, "no": 0.0, "yes": 1.0}
CODE = r"^(?:0[0-9]+|[0-9]{16,})$"
"""Digits that a float would not give back."""
WHOLE_BELOW = 10**15
"""A float gives back all the digits of a whole number below this, in any program."""

_SPACES = " '’\u00a0\u202f\u2009"


def _spelling(decimal: str, grouping: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_SPACES}][0-9]{{3}})+)"
    return rf"^[-+−]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_SPELLINGS: dict[Decimal, str] = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PATTERNS = {decimal: re.compile(spelling) for decimal, spelling in _SPELLINGS.items()}
_NUMBER_LIKE = re.compile(r"[-+.,]*[0-9][-+.,;0-9eE\s]*")
_NARROW_TYPES = tuple(map(pa.from_numpy_dtype, NARROW_TYPES))
_CELLS_TRIED = 1000
_INFINITY = r"^[-+]?inf(inity)?$"


class Numbers(NamedTuple):
    values: Floats
    """NaN where a cell is missing or is text."""
    is_text: Flags

    @property
    def is_numeric(self) -> bool:
        """Whether the text in the column, if any, looks like a slip."""
        numbers = len(self.values) - np.count_nonzero(np.isnan(self.values))
        return bool(numbers and numbers >= np.count_nonzero(self.is_text))

    def with_typed(self, typed: Floats | None) -> "Numbers":
        """Where the file holds a cell as a number, that wins over what its text spells."""
        if typed is None:
            return self
        is_spelt = np.isnan(typed)
        return Numbers(np.where(is_spelt, self.values, typed), self.is_text & is_spelt)


def is_number(cell: str) -> bool:
    return bool(_PATTERNS["."].match(cell) or _PATTERNS[","].match(cell))


def looks_numeric(cell: str) -> bool:
    """Mistyped numbers too: a row that is taken for names or a title would be dropped."""
    return is_number(cell) or bool(_NUMBER_LIKE.fullmatch(cell) and not is_time(cell))


def is_word(cell: str) -> bool:
    """Neither a number nor a missing one."""
    return cell.lower() not in MISSING and not is_number(cell)


def evident_decimal(cells: Iterable[str]) -> Decimal | None:
    """The one decimal mark that some of the cells require."""
    required = set()
    for cell in cells:
        fitting = [decimal for decimal, pattern in _PATTERNS.items() if pattern.match(cell)]
        if len(fitting) == 1:
            required.add(fitting[0])
    return required.pop() if len(required) == 1 else None


def fitting_decimals(cells: Cells) -> tuple[Flags, Flags]:
    """Which trimmed cells are numbers with a decimal point, and which with a decimal comma."""
    point, comma = (_flags(pc.match_substring_regex(cells, each)) for each in _SPELLINGS.values())
    return point, comma


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def read_numbers(cells: Cells, decimal: Decimal) -> Numbers:
    """Of a column of numbers, or of trimmed text."""
    if not is_text(cells):
        values = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Numbers(values, np.zeros(len(values), np.bool_))
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            # A cast that fails still goes through every cell, so a few are tried first.
            pc.cast(cells[:_CELLS_TRIED], pa.float64())
            return read_numbers(pc.cast(cells, pa.float64()), decimal)
    lower = pc.utf8_lower(cells)
    is_valid = pc.or_(
        pc.match_substring_regex(cells, _SPELLINGS[decimal]),
        pc.match_substring_regex(lower, _INFINITY),
    )
    plain = pc.if_else(is_valid, cells, None)
    plain = pc.replace_substring_regex(plain, f"[{',' if decimal == '.' else '.'}{_SPACES}+]", "")
    plain = pc.replace_substring(pc.replace_substring(plain, "−", "-"), ",", ".")
    is_missing = pc.is_in(lower, pa.array(sorted(MISSING)))
    values = pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False)
    return Numbers(values, ~_flags(pc.or_(is_valid, is_missing)))


def is_read_in_place(cells: Cells) -> bool:
    """Whether `read_typed` needs no copy of them, if they are one array with no nulls."""
    return cells.type in (pa.float64(), *_NARROW_TYPES)


def read_typed(cells: Cells) -> NDArray[Any]:
    """Of a column of numbers, which stay narrow if they are. NaN where a cell is missing."""
    if pa.types.is_boolean(cells.type):
        cells = pc.cast(cells, pa.uint8())
    if cells.type not in _NARROW_TYPES:
        return read_numbers(cells, ".").values
    if cells.null_count:
        cells = pc.cast(cells, pa.float32())
    return np.asarray(cells.to_numpy(zero_copy_only=False))


def _flags(mask: Cells) -> Flags:
    return np.asarray(mask.to_numpy(zero_copy_only=False), np.bool_)
