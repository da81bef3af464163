"""Lines of text to rows of cells, in Python."""

import csv
from collections.abc import Iterable, Iterator

from dendrocut.io.cells.table import Row
from dendrocut.io.errors import FileError
from dendrocut.io.read.census import LONGEST_CELL

WHITESPACE = " "

# The default is too short for a long embedding.
csv.field_size_limit(LONGEST_CELL)


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == WHITESPACE:
        lines = map(single_spaced, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row.of(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            f"Line {line} cannot be split into cells: {error}. Check its quotes and delimiters.",
            line=line,
        ) from None


def single_spaced(line: str) -> str:
    # Not str.split, which would also take the no-break spaces inside numbers.
    return b" ".join(line.encode().split()).decode()
