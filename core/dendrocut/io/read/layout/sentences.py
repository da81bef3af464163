"""Telling lines of prose, whose commas and semicolons are punctuation, from a table of prose."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from dendrocut.data.prose import is_prose, words_in
from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.names import is_text_name
from dendrocut.io.cells.table import Row
from dendrocut.io.errors import FileError
from dendrocut.io.read.layout.splitting import QUOTED, WHITESPACE, split_rows

_NAME = re.compile(r"(?:[^\s.?!\u3002\uff01\uff1f]+(?:[ .](?=\S)|$)){0,3}")
_WORD_ALONE = re.compile(r'"?\w+"?')
_MOST_WORDS_OF_NAME, _MOST_TITLES = 3, 6
_REGULAR_SHARE = 0.8
_VALUES_AMONG_WORDS = 1 / 3


def are_sentences(lines: Sequence[str]) -> bool:
    """Whether each line, or each quoted cell, is one text."""
    filled = [line for line in lines if line.strip()]
    if not is_prose(filled):
        return False
    if text_header(filled) is not None:
        return True
    return not any(_is_delimiter(lines, mark) for mark in ("\t", ";", "|", ",", WHITESPACE))


def text_header(lines: Sequence[str]) -> int | None:
    """Which of a file's first filled lines names its one column of prose, if any.

    Below titles, it takes a cell in quotes to tell a header from a line of one word.
    """
    for place, line in enumerate(lines[:_MOST_TITLES]):
        if _WORD_ALONE.fullmatch(name := line.strip()) and is_name(name) and is_text_name(name):
            below = lines[place + 1 :]
            is_csv = any(re.fullmatch(QUOTED, each.strip()) for each in below)
            return place if (is_csv or not place) and is_prose(below) else None
    return None


def only_start_with_mark(head: bytes) -> bool:
    """Whether a file that starts as JSON or FASTA does is sentences, of which one begins so."""
    lines = [line for line in head.decode(errors="replace").splitlines() if line.strip()]
    plain = [line for line in lines if line[0].isalnum()]
    return len(plain) > max(1, len(lines) / 2) and is_prose(plain)


def holds_prose(rows: Sequence[Row], column: int) -> bool:
    return is_prose(row.cells[column] for row in rows if column < len(row.cells))


def is_name(cell: str) -> bool:
    return bool(_NAME.fullmatch(cell)) and words_in(cell) <= _MOST_WORDS_OF_NAME


def _is_delimiter(lines: Sequence[str], mark: str) -> bool:
    """Punctuation has a space after it and comes irregularly. A delimiter has a header, gives the
    rows one width with no space after it, or sets a column of values apart."""
    rows: list[list[str]] = []
    with suppress(FileError):
        rows = [row.cells for row in split_rows(lines, mark) if row.cells]
    if not rows:
        return False
    first, *rest = rows
    are_names = len(first) > 1 and all(map(is_name, first)) and not any(map(form_of, first))
    width, count = Counter(map(len, rest or rows)).most_common(1)[0]
    is_regular = width > 1 and count >= _REGULAR_SHARE * len(rest)
    columns = zip(*(cells for cells in rest if len(cells) == width), strict=True)
    values = sum(2 * sum(map(bool, map(form_of, cells))) > count for cells in columns)
    if mark == WHITESPACE:
        has_header = are_names and len(first) == width
        return is_regular and values >= (1 if has_header else _VALUES_AMONG_WORDS * width)
    tight = re.compile(
        rf"{re.escape(mark)}(?! |(?<=\d,)\d{{3}}\b)" if mark in ",;" else re.escape(mark)
    )
    filled = [line.strip("\r\n") for line in lines if line.strip()]
    is_tight = sum(bool(tight.search(line)) for line in filled) >= _REGULAR_SHARE * len(rows)
    has_names = are_names and any(map(is_text_name, first))
    if are_names and tight.search(filled[0]) and (is_tight or has_names):
        return True
    # A row whose last cells are empty is shorter than the others, but has as many marks.
    marks, lines_alike = Counter(
        re.sub(QUOTED, "", line).count(mark) for line in filled
    ).most_common(1)[0]
    is_regular |= marks > 0 and lines_alike >= _REGULAR_SHARE * len(filled)
    return is_regular and (is_tight or values > 0 or has_names)
