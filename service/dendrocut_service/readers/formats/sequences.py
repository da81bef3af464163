"""Files of strings: one a line, or FASTA."""

from typing import BinaryIO

from dendrocut.data import Strings
from dendrocut.data.dataset import Dataset
from dendrocut_service.readers.errors import FileError
from dendrocut_service.readers.formats.decoding import lines_of
from dendrocut_service.readers.formats.table import Upload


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
