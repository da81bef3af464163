"""Distance matrices with a record for each item: PHYLIP's, Orange's .dst, and bare triangles.

No file says which part of the matrix it lists or where its names end. Each form is tried on the
first records, and those that fit are tried on the rest.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.data.errors import quote
from dendrocut.io.content import DistanceMatrix
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import filled_lines
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats

Split = Callable[[str], tuple[str, str]]
"""From a record's first line to its name and the rest."""

_FLAG = r"labell?ed|a?symmetric|row_labels|col_labels|axis=[01]"
_COUNT = re.compile(rf"\s*([2-9]|[1-9][0-9]{{1,8}})((?:\s+(?:{_FLAG}))*)\s*")
_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_WORDS = re.compile(rf"\s*+\S++(?:\s++(?!{_NUMBER}(?:\s|$))\S++)*+")
_NAME_WIDTH = 10
_RUNS_INTO_VALUE = re.compile(rf".{{{_NAME_WIDTH - 1}}}\S[0-9]\.[0-9]{{2,}}(?:\s|$)")
_TRIED_RECORDS = 3


class Form(NamedTuple):
    n: int
    preamble: int
    """The number of filled lines before the first record."""
    part: Literal["square", "lower", "upper"]
    has_diagonal: bool
    split: Split

    def span(self, row: int) -> range:
        start = row + (not self.has_diagonal) if self.part == "upper" else 0
        return range(start, row + self.has_diagonal if self.part == "lower" else self.n)


class _Record(NamedTuple):
    line: int
    name: str
    values: Floats


def is_phylip(source: Source) -> bool:
    may_be = source.options.kind in (None, "distances") and not source.is_split_by_hand
    return may_be and bool(_find_forms(source))


def _find_forms(source: Source) -> list[Form]:
    """The ways in which the file may be such a matrix, best first."""
    lines = [line.text for line in filled_lines(source.sample, "# ")]
    if len(lines) < 3:
        return []
    splits: list[Split] = [_no_name, _at_tab, _at_number, _at_width]
    if any(map(_RUNS_INTO_VALUE.match, lines[1:3])):
        splits.insert(1, splits.pop())
    parts: tuple[Literal["square", "lower", "upper"], ...] = ("square", "lower", "upper")
    if count := _COUNT.fullmatch(lines[0]):
        n, preamble = int(count[1]), 1 + ("col_labels" in count[2])
    elif _is_staircase(lines):
        n, preamble, parts = sum(1 for _ in source.lines("# ")), 0, ("lower",)
    else:
        return []
    forms = (
        Form(n, preamble, part, has_diagonal, split)
        for split in splits
        for part in parts
        for has_diagonal in (True, False)
        if has_diagonal or (part != "square" and split is not _no_name)
    )
    return [form for form in forms if _fits(source, form)]


def read_phylip(source: Source) -> DistanceMatrix:
    forms = _find_forms(source)
    n, size = forms[0].n, source.census.size
    source.limits.require("max_rows", n, "The data", "rows")
    # A file too short for its matrix is refused before that is made.
    reserve(costs.phylip(min(n * n, size + n)))
    faults = []
    for form in forms:
        try:
            records = list(_records(source, form))
        except FileError as fault:
            faults.append(fault)
            continue
        values = np.full((form.n, form.n), np.nan)
        for row, record in enumerate(records):
            values[row, form.span(row).start : form.span(row).stop] = record.values
        names = None if form.split is _no_name else [record.name for record in records]
        if names is None and form.preamble == 2:
            labels = next(islice(source.lines("# "), 1, None)).text.strip().split("\t")
            names = labels if len(labels) == form.n else None
        return DistanceMatrix(values, names, [record.line for record in records])
    raise max(faults, key=lambda fault: fault.line or 0)


def _is_staircase(lines: Sequence[str]) -> bool:
    widths = [len(line.strip().split("\t" if "\t" in lines[1] else None)) for line in lines[:5]]
    return all(below == above + 1 for above, below in pairwise(widths))


def _fits(source: Source, form: Form) -> bool:
    records: list[_Record] = []
    with suppress(FileError):
        for record in islice(_records(source, form), _TRIED_RECORDS):
            records.append(record)  # One at a time, to keep those before a fault.
    numbered = [record.name for record in records if re.fullmatch(_NUMBER, record.name)]
    has_words = form.split is not _no_name and not numbered
    if len(records) < (2 if has_words and form.preamble else min(form.n, _TRIED_RECORDS)):
        return False
    if numbered and not (form.preamble and all(map(str.isdigit, numbered))):
        return False
    if not form.has_diagonal:
        return True
    diagonal = [each.values[row - form.span(row).start] for row, each in enumerate(records)]
    return bool(np.allclose(diagonal, diagonal[0], atol=1e-5))


def _records(source: Source, form: Form) -> Iterator[_Record]:
    lines = islice(source.lines("# "), form.preamble, None)
    number = 1
    for row in range(form.n):
        if (line := next(lines, None)) is None:
            message = f"The matrix should have {form.n} rows, but ends on line {number} with {row}."
            raise FileError(message, line=number)
        number, (name, rest) = line.number, form.split(line.text)
        values, needed = _numbers(rest), len(form.span(row))
        while name and values and len(values) < needed and (line := next(lines, None)):
            wrapped = _numbers(line.text)
            if not wrapped or len(values) + len(wrapped) > needed:
                break
            values += wrapped
        if values is None or len(values) != needed:
            held = "something that is no number" if values is None else f"{len(values)} values"
            raise FileError(
                f"Line {number} (row {row}{f', {quote(name)}' if name else ''}) has {held}, "
                f"but that row of the matrix needs {needed} numbers.",
                line=number,
                row=row,
            )
        yield _Record(number, name, np.array(values))
    if line := next(lines, None):
        message = f"The matrix has {form.n} rows, but goes on at line {line.number}. Send only one."
        raise FileError(message, line=line.number)


def _numbers(text: str) -> list[float] | None:
    with suppress(ValueError):
        # Python would read the name 1_2 as twelve.
        return None if "_" in text else list(map(float, text.split()))
    return None


def _no_name(line: str) -> tuple[str, str]:
    return "", line


def _at_tab(line: str) -> tuple[str, str]:
    name, _, rest = line.partition("\t")
    return name.strip(), rest


def _at_number(line: str) -> tuple[str, str]:
    end = words.end() if (words := _WORDS.match(line)) else 0
    return line[:end].strip(), line[end:]


def _at_width(line: str) -> tuple[str, str]:
    return line[:_NAME_WIDTH].strip(), line[_NAME_WIDTH:]
