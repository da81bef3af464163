"""Lines of text to rows of cells, in Python."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator

from dendrocut.io.cells.numbers import is_number
from dendrocut.io.cells.table import Row
from dendrocut.io.errors import FileError
from dendrocut.io.read.census import LONGEST_CELL

WHITESPACE = " "
QUOTED = r'"((?:[^"]++|"")*+)"'
_OPEN_CELL = re.compile(r'(?:^|[\t;|,] ?)"(?:[^"]++|"")*+$')

# The default is too short for a long embedding.
csv.field_size_limit(LONGEST_CELL)


class _Feed:
    """Lines for the csv module, which can be taken back from it."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.returned: deque[str] = deque()
        self.taken: list[str] = []
        self.has_ended = False

    def __iter__(self) -> Iterator[str]:
        self.has_ended = False
        while (line := self.returned.popleft() if self.returned else self._next()) is not None:
            self.taken.append(line)
            yield line
        self.has_ended = True

    def _next(self) -> str | None:
        return next(self._lines, None)


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """A stray quote, as in `"Big deal`, is a letter like any other, and joins no lines."""
    feed, line = _Feed(map(single_spaced, lines) if delimiter == WHITESPACE else lines), 1
    taken = feed.taken
    while True:
        try:
            for cells in csv.reader(feed, delimiter=delimiter, skipinitialspace=True):
                if feed.has_ended or (len(taken) > 1 and _are_rows(taken, delimiter)):
                    break
                yield (
                    Row(line, [], cells)
                    if cells == [""] and '"' in taken[0]
                    else Row.of(line, cells)
                )
                line += len(taken)
                taken.clear()
        except csv.Error as error:
            if len(taken) == 1:
                raise FileError(
                    f"Line {line} cannot be split into cells: {error}. "
                    "Check its quotes and delimiters.",
                    line=line,
                ) from None
        if not taken:
            return
        yield Row.of(line, _split_alone(taken[0], delimiter))
        line += 1
        feed.returned.extendleft(reversed(taken[1:]))
        taken.clear()


def _are_rows(lines: list[str], delimiter: str) -> bool:
    """Whether lines that quotes have joined are rows of their own.

    They are if the quotes do not close where a cell ends, or if they all have numbers in the same
    places, which the lines of one cell's text do not.
    """
    if any(cell[2] and cell[2][0] == '"' for cell in _cells("".join(lines), delimiter)):
        return True
    rows = (_split_alone(line, delimiter) for line in lines if line.strip())
    shapes = [[is_number(cell.strip()) for cell in row] for row in rows]
    is_even = len(shapes) > 1 and len(set(map(len, shapes))) == 1 and len(shapes[0]) > 1
    return is_even and any(map(all, zip(*shapes, strict=True)))


def _split_alone(line: str, delimiter: str) -> list[str]:
    return [cell[2] or (cell[1] or "").replace('""', '"') for cell in _cells(line, delimiter)]


def _cells(text: str, delimiter: str) -> Iterator[re.Match[str]]:
    """Each with what its quotes enclose, or else with its bare text."""
    mark = re.escape(delimiter)
    cell = rf" *+(?:{QUOTED} *?{mark}|([^{mark}]*+){mark})"
    return re.finditer(cell, text.rstrip("\r\n") + delimiter)


def ends_in_quotes(line: str, *, starts_in_quotes: bool) -> bool:
    """Whatever the delimiter. Only a quote at the start of a cell opens one."""
    if line.count('"') % 2 == 0:
        return starts_in_quotes
    return not starts_in_quotes and bool(_OPEN_CELL.search(line))


def single_spaced(line: str) -> str:
    # Not str.split, which would also take the no-break spaces inside numbers.
    return b" ".join(line.encode().split()).decode()
