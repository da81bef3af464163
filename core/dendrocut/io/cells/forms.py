"""What a single cell, or a column's name, looks like."""

import re

from dendrocut.io.cells.amounts import split_amount
from dendrocut.io.cells.numbers import FLAGS, is_number
from dendrocut.io.cells.times import is_time
from dendrocut.io.cells.vectors import is_vector

_ID = re.compile(
    r"(?i:|#|id|idx|index|level_0|row|row[ _.]?(?:id|no|num|number|names?)|unnamed: ?0|\.\.\.1"
    r"|__index_level_\d+__|.*[ _.-]id|id[ _.-].*)|.*[a-z]I[Dd]"
)


def is_id_name(name: str) -> bool:
    return bool(_ID.fullmatch(name))


def form_of(cell: str) -> tuple[str, str] | None:
    """How a value is written, and a plain number to stand for it. None for other cells."""
    if is_number(cell):
        return "", cell
    if cell.lower() in FLAGS:
        return "flag", "0"
    if (amount := split_amount(cell)) and is_number(amount[0]):
        return amount[1], amount[0]
    return ("vector", "0") if is_vector(cell) else ("time", "0") if is_time(cell) else None
