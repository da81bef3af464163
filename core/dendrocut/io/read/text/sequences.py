"""Files of strings: one a line, or FASTA."""

from typing import BinaryIO

from dendrocut.data import Strings
from dendrocut.data.dataset import Dataset
from dendrocut.io.cells.table import Upload
from dendrocut.io.errors import FileError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.admission import STRING_BYTES
from dendrocut.io.read.decoding import filled_lines, line_blocks, lines_of
from dendrocut.io.read.text.census import Census, count_rows, rows_within
from dendrocut.resources.reservations import NAME_BYTES, reserve

_BYTES_PER_LINE = 70


def read_lines(file: BinaryIO, census: Census, has_header: bool, limits: Limits) -> Upload:
    header = next(filled_lines(lines_of(file)), None) if has_header else None
    above = header.number if header else 0
    rows = rows_within(file, census, above, ReadingOptions(), limits)
    passed = 0
    for lines in line_blocks(file):
        if max(map(len, lines), default=0) > limits.max_string_length:
            for number, line in enumerate(map(bytes.decode, lines), passed + 1):
                if number > above and not line.isspace():
                    _require_short(len(line.rstrip("\r\n")), f"Line {number}", limits)
        passed += len(lines)
    reserve(rows * NAME_BYTES + census.size * STRING_BYTES)
    strings = [line.rstrip("\r\n") for line in lines_of(file) if not line.isspace()]
    return Upload(
        Dataset(Strings.of(strings[has_header:])), {"format": "lines", "header": has_header}
    )


def read_fasta(file: BinaryIO, census: Census, limits: Limits) -> Upload:
    """A record's name is the first word of its title."""
    count = count_rows(file, comments=bytes(set(range(256)) - set(b">")))
    limits.require("max_rows", count, "The data", "rows")
    if census.size > limits.max_string_length:
        _require_short_records(file, limits)
    reserve(3 * count * NAME_BYTES + census.lines * _BYTES_PER_LINE)
    reserve(census.size * STRING_BYTES)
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


def _require_short_records(file: BinaryIO, limits: Limits) -> None:
    row, length = -1, 0
    for line in map(str.strip, lines_of(file)):
        if line.startswith(">"):
            row, length = row + 1, 0
        elif not line.startswith(";"):
            length += sum(map(len, line.split()))
            if length > limits.max_string_length:
                _require_short(length, f"Row {row}", limits)


def _require_short(length: int, subject: str, limits: Limits) -> None:
    limits.require("max_string_length", length, subject, "characters")
