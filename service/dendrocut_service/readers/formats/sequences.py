"""Files of strings: one a line, or FASTA."""

import re
from collections.abc import Sequence
from typing import BinaryIO

from dendrocut.data import Strings
from dendrocut.data.dataset import Dataset
from dendrocut_service.readers.errors import FileError
from dendrocut_service.readers.formats.decoding import lines_of
from dendrocut_service.readers.formats.table import Upload

_CELL = re.compile(r"[^\s,;|]+")
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


def is_mostly_numbers(lines: Sequence[str]) -> bool:
    """As in a ragged table, and unlike addresses or titles that hold a number or two."""
    cells = [cell for line in lines for cell in _CELL.findall(line)]
    numbers = sum(1 for cell in cells if _NUMBER.fullmatch(cell))
    return numbers > len(lines) and 2 * numbers > len(cells)


def read_lines(file: BinaryIO, has_header: bool) -> Upload:
    strings = [line.rstrip("\r\n") for line in lines_of(file) if not line.isspace()]
    return Upload(
        Dataset(Strings.of(strings[has_header:])), {"format": "lines", "header": has_header}
    )


def read_fasta(file: BinaryIO) -> Upload:
    """A record's name is the first word of its title."""
    names: list[str] = []
    records: list[list[str]] = []
    for number, line in enumerate(map(str.strip, lines_of(file)), 1):
        if line.startswith(">"):
            names.append(next(iter(line[1:].split()), ""))
            records.append([])
        elif line and not line.startswith(";"):
            if not records:
                raise FileError(f"Line {number} comes before the first '>' title.", line=number)
            records[-1].append("".join(line.split()))
    return Upload(Dataset(Strings.of(list(map("".join, records))), names), {"format": "fasta"})
