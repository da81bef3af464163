"""How a text table is laid out: its delimiter, its header and where its values begin."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from dendrocut.errors import InputError
from dendrocut_service.errors import FileError

WHITESPACE = " "
NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")

# Mistyped numbers too: a first row taken for names would be dropped without a word.
_NUMBER_LIKE = re.compile(r"[-+.,]*[0-9][-+.,;0-9eE\s]*")
_QUOTED = re.compile(rb'"[^"]*"')
_NOT_NAMES = {"", "na", "n/a", "#n/a", "nan", "null", "inf", "+inf", "-inf", "infinity"}


@dataclass(frozen=True)
class Layout:
    delimiter: str
    width: int
    columns: list[str] | None
    first_line: int


def read_layout(file: BinaryIO, delimiter: str | None, header: bool | None) -> Layout:
    """Guess what is not given, and leave `file` at the first line of values."""
    if file.read(len(codecs.BOM_UTF8)) != codecs.BOM_UTF8:
        file.seek(0)
    start = file.tell()
    opening = list(itertools.islice(_filled_lines(file), 2))
    if not opening:
        raise InputError("The file is empty. Send at least one row of numbers.")
    line, text, end = opening[0]
    delimiter = delimiter or _guess_delimiter([text for _, text, _ in opening])
    cells = split_cells(text, delimiter, line)
    if header is None:
        header = _is_header(cells, line)
    if header and len(opening) == 1:
        raise FileError(
            "The file has a header but no rows. Send at least one row of numbers.", line=line
        )
    file.seek(end if header else start)
    return Layout(delimiter, len(cells), cells if header else None, line + 1 if header else 1)


def split_cells(text: bytes, delimiter: str, line: int) -> list[str]:
    if delimiter == WHITESPACE:
        text = b" ".join(text.split())
    try:
        cells = next(csv.reader([text.decode()], delimiter=delimiter, skipinitialspace=True))
    except UnicodeDecodeError:
        raise FileError(f"Line {line} is not UTF-8. Save the file as UTF-8.", line=line) from None
    except csv.Error as error:
        raise FileError(
            f"Line {line} cannot be split into cells: {error}. Check its quotes and delimiters.",
            line=line,
        ) from None
    return [cell.strip() for cell in cells]


def _filled_lines(file: BinaryIO) -> Iterator[tuple[int, bytes, int]]:
    """Each line that is not blank, with its number and the offset of its end."""
    end = file.tell()
    lines = (text for chunk in file for text in chunk.splitlines(keepends=True))
    for line, text in enumerate(lines, 1):
        end += len(text)
        if text.strip():
            yield line, text.rstrip(b"\r\n"), end


def _guess_delimiter(opening: list[bytes]) -> str:
    lines = [_QUOTED.sub(b"_", text).strip() for text in opening]
    for delimiter in ";,\t":
        if all(delimiter.encode() in text for text in lines):
            is_mixed = delimiter == "\t" and len(lines[-1].split()) > lines[-1].count(b"\t") + 1
            return WHITESPACE if is_mixed else delimiter
    # Failing that, the first line decides, and the second is reported as the odd one.
    return next((mark for mark in ";," if mark.encode() in lines[0]), WHITESPACE)


def _is_header(cells: list[str], line: int) -> bool:
    if any(map(_NUMBER_LIKE.fullmatch, cells)):
        return False
    if all(cell.lower() in _NOT_NAMES for cell in cells):
        return False
    if not cells[0]:
        raise FileError(
            "The first column has no name, so it is probably a row index. "
            "Remove it, or add ?header=true to cluster it as a feature.",
            line=line,
            column=0,
        )
    return True
