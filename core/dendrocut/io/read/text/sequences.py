"""Files of strings: one a line, or FASTA."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import islice
from statistics import median

from dendrocut.data import Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, quote
from dendrocut.data.prose import is_prose, words_in
from dendrocut.io.cells.names import is_text_name
from dendrocut.io.content import Upload
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import filled_lines, line_blocks, lines_of
from dendrocut.io.read.census import count_rows, take_census
from dendrocut.io.read.layout.headers import Verdict, header_guessed
from dendrocut.io.read.layout.sentences import is_name, only_start_with_mark, text_header
from dendrocut.io.read.layout.splitting import QUOTED
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve

_FASTA = re.compile(rb"(?:\s|;.*)*+>")
_CELL = re.compile(rf"{QUOTED}(?![^\r\n])|(?<![^\r\n])([^\S\r\n]*+\S[^\r\n]*+)")
_NAME = re.compile(r'"?[^\W\d][\w.-]*(?<!\.)(?: \w+)?"?')
_LINES_JUDGED = 50
_CHARACTERS_JUDGED = 2000
_FENCE = "```"
_QUOTED_CELL = re.compile(QUOTED)
_SAID_ALONE = {"hello", "hi", "hey", "help", "thanks", "ok", "okay", "yes", "no", "sorry", "urgent"}


def is_asked_for_lines(source: Source) -> bool:
    """Strings are whole lines, unless an option says that the lines have columns."""
    splitting = source.options.given() & {"columns", "name_column", "delimiter"}
    return source.options.kind == "strings" and not splitting


def is_no_table(source: Source) -> bool:
    is_unasked = source.options.given() <= {"header", "encoding"}
    return is_unasked and bool(source.sample) and source.delimiter is None


def read_lines(source: Source) -> Upload:
    """Under a header, they are a CSV file of one column, whose cells may be in quotes."""
    file, limits = source.file, source.limits
    census = take_census(file, limits, is_strings=True)
    judged = islice(filled_lines(lines_of(file)), _LINES_JUDGED)
    first_lines = [line._replace(text=line.text[:_CHARACTERS_JUDGED].strip()) for line in judged]
    texts, asked = [line.text for line in first_lines], source.options.header
    titles = 0 if asked is False else text_header(texts) or 0
    given = Verdict.HEADER if asked else Verdict.VALUES
    verdict = _judge_first_line(texts[titles:]) if asked is None else given
    has_header, is_guess = verdict.is_header, verdict.is_guess
    header = first_lines[titles] if has_header and first_lines else None
    above, rows = header.number if header else 0, count_rows(file)
    limits.require("max_rows", rows - has_header - titles, "The data", "rows")
    passed, may_be_prose = 0, cache(lambda: is_prose(source.first_lines))
    for lines in line_blocks(file):
        if max(map(len, lines), default=0) > limits.max_string_length:
            for number, text in filled_lines(map(bytes.decode, lines), first=passed + 1):
                if number > above and len(text) > limits.max_string_length:
                    limits.require_length(len(text), f"Line {number}", may_be_prose=may_be_prose())
        passed += len(lines)
    reserve(costs.strings(rows, census.size))
    if has_header:
        cells = _CELL.finditer("".join(islice(lines_of(file), max(0, above - 1), None)))
        name, *strings = [cell[2] or cell[1].replace('""', '"') for cell in cells] or [""]
    else:
        strings = [line.rstrip("\r\n") for line in lines_of(file) if not line.isspace()]
    warnings = [header_guessed(f"Line {above}, {quote(name)},", is_header=True)] if is_guess else []
    if titles:
        shown = "; ".join(f"{line.number}: {quote(line.text)}" for line in first_lines[:titles])
        warnings.append(Caveat("lines_skipped", f"Lines above the values were skipped. {shown}."))
        if strings[-1] == _FENCE and any(text.startswith(_FENCE) for text in texts[:titles]):
            del strings[-1]
    return Upload(Dataset(Strings.of(strings)), {"header": has_header}, warnings)


def _judge_first_line(lines: Sequence[str]) -> Verdict:
    """A header is a name for texts above prose, or a word or two, unlike all the lines below."""
    if len(lines) < 2 or not _NAME.fullmatch(name := lines[0]) or not is_name(name):
        return Verdict.VALUES
    first, *rest = map(words_in, lines)
    is_known = is_text_name(name) and is_prose(lines[1:])
    if is_known and (" " not in name or first < min(rest)):
        return Verdict.HEADER
    is_apart = median(rest) >= 3 * first and sum(words > first for words in rest) >= 0.8 * len(rest)
    if len(lines) < 3 or not is_apart:
        return Verdict.VALUES
    # Only a CSV file has cells in quotes. Elsewhere a greeting or two words are a short sentence.
    is_csv = any(_QUOTED_CELL.fullmatch(line) for line in lines[1:] if "," in line)
    is_spoken = name.lower() in _SAID_ALONE or (" " in name and not name.istitle())
    return Verdict.LIKELY_HEADER if is_csv or is_known or not is_spoken else Verdict.VALUES


def is_fasta(source: Source) -> bool:
    is_marked = source.options.kind in (None, "strings") and bool(_FASTA.match(source.head))
    return is_marked and not only_start_with_mark(source.head)


def read_fasta(source: Source) -> Upload:
    """A record's name is the first word of its title."""
    file, limits = source.file, source.limits
    census = take_census(file, limits, is_strings=True)
    count = count_rows(file, comments=bytes(set(range(256)) - set(b">")))
    limits.require("max_rows", count, "The data", "rows")
    if census.size > limits.max_string_length:
        _require_short_records(source)
    reserve(costs.fasta(count, census.lines, census.size))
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
    return Upload(Dataset(Strings.of(list(map("".join, records))), names), {})


def _require_short_records(source: Source) -> None:
    row, length, limits = -1, 0, source.limits
    for line in map(str.strip, lines_of(source.file)):
        if line.startswith(">"):
            row, length = row + 1, 0
        elif not line.startswith(";"):
            length += sum(map(len, line.split()))
            if length > limits.max_string_length:
                limits.require("max_string_length", length, f"Row {row}", "characters")
