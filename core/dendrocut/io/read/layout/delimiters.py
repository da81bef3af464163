"""Telling from a file's first lines what separates its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from dendrocut.data.errors import Fix, InputError
from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.numbers import (
    is_number,
    looks_numeric,
)
from dendrocut.io.cells.table import Row
from dendrocut.io.errors import FileError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.layout.rows import (
    as_plain_numbers,
    is_comment,
    without_comments,
)
from dendrocut.io.read.layout.sentences import are_sentences, text_header
from dendrocut.io.read.layout.splitting import WHITESPACE, split_rows

DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*')
_DIGITS_WITH_LEADING_ZERO = re.compile(r"0[0-9]+")


def guess_delimiter(lines: Sequence[str], options: ReadingOptions) -> str | None:
    """None if the lines are not a table however they are split, so hold strings."""
    if lines and (declared := DECLARED_DELIMITER.fullmatch(lines[0])) and declared[1] in "\t,;:|":
        return declared[1]
    filled = [line.strip("\r\n") for line in lines if not is_comment(Row.of(0, [line]))]
    filled = [line for line in filled if line.strip()]
    if _is_one_column(filled):
        return "\t"
    # A lone column of texts, with a separator after each cell.
    if filled and filled[0][-1] in "\t;|," and text_header([filled[0][:-1], *filled[1:]]) == 0:
        return filled[0][-1]
    if are_sentences(lines):
        return None
    fits = {mark: _fit(lines, mark) for mark in ("\t", ";", "|", ",", WHITESPACE)}
    if options.decimal == ",":
        fits[","] = fits[","] if any('"' in line for line in lines) else (0, 0.0)
    # Whitespace would close up the empty cells, and move the others under the wrong names.
    if fits["\t"][1] and _is_steady(filled, "\t") and not _is_steady(filled, None):
        fits[WHITESPACE] = (0, 0.0)
    # Tabs, semicolons and bars are rare inside cells, so one of them on most lines settles it.
    for mark in "\t;|,":
        width, share = fits[mark]
        is_blank_too = mark == "\t" and fits[WHITESPACE] == (width, 1)
        if width > 1 and share and (mark in ";|" or fits[WHITESPACE][1] <= share or share == 1):
            return WHITESPACE if is_blank_too and not _has_tabs_throughout(lines) else mark
    steady = [mark for mark in "\t;|," if _is_steady(filled, mark)]
    # Every line has the mark, though most have nothing after it.
    if sparse := [mark for mark in steady if fits[mark] == (1, 1)]:
        return sparse[0]
    if fits[WHITESPACE][1] and (not steady or _is_steady(filled, None) or fits[WHITESPACE][1] == 1):
        digits = [] if options.kind else [line.strip() for line in lines]
        if fits[WHITESPACE][0] == 1 and any(map(_DIGITS_WITH_LEADING_ZERO.fullmatch, digits)):
            raise InputError(
                "The lines are digits with leading zeros, which may be numbers or strings. "
                "Say which kind they are.",
                fixes=[
                    Fix("Read the lines as strings", read={"kind": "strings"}),
                    Fix("Read the lines as numbers", read={"kind": "points"}),
                ],
            )
        return WHITESPACE
    usual = [mark for mark in "\t;|," if fits[mark][0] > 1]
    ragged = (
        mark for mark in ("\t", ";", "|", ",", WHITESPACE) if _is_mostly_numbers(filled, mark)
    )
    return next(chain(steady, usual, ragged), None)


def _is_one_column(lines: Sequence[str]) -> bool:
    """Of times or amounts, whose spaces and commas separate nothing."""
    later = [line.strip() for line in lines[max(1, len(lines) // 3) :] or lines]
    if not later or ("," in lines[0] and not lines[0].startswith(("$", "£", '"'))):
        return False
    forms = [form_of(line.strip('"')) for line in later]
    units = [form[0] for form in forms if form]
    return 2 * len(units) > len(forms) and 2 * sum(map(bool, units)) >= len(units)


def _is_steady(lines: Sequence[str], mark: str | None) -> bool:
    """Whether every line has the same number of cells, and several. None is any whitespace."""
    widths = {len(line.split(mark)) for line in lines}
    return len(lines) > 1 and len(widths) == 1 and widths != {1}


def _is_mostly_numbers(lines: Sequence[str], mark: str) -> bool:
    cells = [cell.strip() for line in lines for cell in line.split(mark) if cell.strip()]
    return len(cells) > len(lines) and 2 * sum(map(is_number, cells)) > len(cells)


def _has_tabs_throughout(lines: Sequence[str]) -> bool:
    return all("\t" in line for line in lines if looks_numeric(line.strip()))


def _fit(lines: Sequence[str], delimiter: str) -> tuple[int, float]:
    """The usual number of cells in the later lines, and the share of columns that hold numbers."""
    with suppress(FileError):
        split = without_comments([row for row in split_rows(lines, delimiter) if row.cells])
        # Prose has a stray "no" or "5%" too, so whitespace needs every word to be a value.
        if delimiter != WHITESPACE or all(map(form_of, split[-1].cells if split else ())):
            split = as_plain_numbers(split)
        rows = [row.cells for row in split]
        first = next(
            (i for i, cells in enumerate(rows) if all(map(looks_numeric, cells))), len(rows)
        )
        if later := rows[min(first, len(rows) // 3) :]:
            counts = Counter(map(len, later))
            count, width = max((count, width) for width, count in counts.items())
            columns = zip(*(cells for cells in later if len(cells) == width), strict=True)
            numeric = sum(2 * sum(map(is_number, cells)) >= count for cells in columns)
            return (width, numeric / width) if 2 * count >= len(later) else (0, 0.0)
    return 0, 0.0
