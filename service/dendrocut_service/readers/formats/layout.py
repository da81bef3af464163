"""Finding a table's header and its first row of values, among the first rows of a file."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut_service.readers.errors import FileError
from dendrocut_service.readers.formats.numbers import is_number, is_word, looks_numeric
from dendrocut_service.readers.formats.table import Row
from dendrocut_service.readers.options import FileOptions

SAMPLE_ROWS = 200

_COMMENT = re.compile(r"#(?![A-Z/]+[!?0]*$)|%|//|```")
_UNIT = re.compile(r"[(\[].*[)\]]")
_ID = re.compile(
    r"(?i:|#|id|idx|index|level_0|row|row[ _.]?(?:id|no|num|number|names?)|unnamed: ?0|\.\.\.1"
    r"|__index_level_\d+__|.*[ _.-]id|id[ _.-].*)|.*[a-z]I[Dd]"
)
_YEARS = range(1800, 2200)


@dataclass(frozen=True)
class Layout:
    width: int
    names: list[str] | None
    first_line: int
    numeric: frozenset[int]
    """The columns that hold numbers in the sample."""
    skipped: Sequence[Row]

    def warnings(self) -> list[Caveat]:
        dropped = [row for row in self.skipped if not is_comment(row)]
        if not dropped:
            return []
        lines = "; ".join(f"{row.line}: {quote(' '.join(row.cells))}" for row in dropped[:5])
        return [Caveat("lines_skipped", f"Lines above the values were skipped. {lines}.")]

    def body(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            is_remark = is_comment(row) and not _holds_values(row, self.numeric, self.width)
            if row.line >= self.first_line and row.cells and not is_remark:
                yield row

    def checked(self, rows: Iterable[Row]) -> Iterator[list[str]]:
        """The cells of the body. A short row is refused later, if it lacks a number."""
        for index, row in enumerate(self.body(rows)):
            if len(row.cells) > self.width:
                raise FileError(
                    f"Line {row.line} (row {index}) has {len(row.cells)} cells, but the table has "
                    f"{self.width} columns. Give every line the same number, quote cells that "
                    "hold the delimiter, or name the right one with ?delimiter=.",
                    line=row.line,
                    row=index,
                    column=self.width,
                )
            yield row.cells


def is_id_name(name: str) -> bool:
    return bool(_ID.fullmatch(name))


def is_comment(row: Row) -> bool:
    return bool(row.cells and _COMMENT.match(row.cells[0]))


def find_layout(sample: Sequence[Row], options: FileOptions) -> Layout:
    rows = [row for row in sample if row.cells]
    plain = [row for row in rows if not is_comment(row)] or rows
    if not plain:
        raise InputError("The file is empty. Send at least one row.")
    body = [row for row in plain if any(map(looks_numeric, row.cells))] or plain
    width = _usual_width(body)
    full = [row.cells for row in body if len(row.cells) == width]
    numeric = frozenset(
        column
        for column, cells in enumerate(zip(*full, strict=True))
        if 0 < sum(map(is_number, cells)) >= sum(map(is_word, cells))
    )

    start, header = _find_header(rows, body, numeric, width, options)
    names = _names(header, rows[start:], width) if header else None
    if start == len(rows):
        raise FileError("The file has a header but no rows. Send at least one.", line=rows[-1].line)
    skipped = [row for row in rows[:start] if row is not header]
    if names:
        names += [""] * (width - len(names))
    return Layout(len(names) if names else width, names, rows[start].line, numeric, skipped)


def _usual_width(body: Sequence[Row]) -> int:
    """The first of the commonest widths, among the later rows if there are enough."""
    return Counter(len(row.cells) for row in body[len(body) // 3 :]).most_common(1)[0][0]


def _holds_values(row: Row, numeric: frozenset[int], width: int) -> bool:
    cells = [row.cells[column] for column in numeric if column < len(row.cells)]
    return len(row.cells) == width and any(map(is_number, cells)) and not any(map(is_word, cells))


def _find_header(
    rows: Sequence[Row],
    body: Sequence[Row],
    numeric: frozenset[int],
    width: int,
    options: FileOptions,
) -> tuple[int, Row | None]:
    """Where the values start in `rows`, and the header."""
    wide = [i for i, row in enumerate(rows) if len(row.cells) >= width and not is_comment(row)]
    if options.header is False or not numeric:
        start = wide[0] if wide else 0
        has_header = options.header is not False and not any(map(looks_numeric, rows[start].cells))
        return (start + 1, rows[start]) if has_header or options.header else (start, None)

    values = next(
        (i for i, row in enumerate(rows) if _holds_values(row, numeric, width)), len(rows)
    )
    worded = [i for i in range(values) if _reads_as_header(rows[i], rows[i + 1 :], numeric, width)]
    if worded and not (options.header and not wide):
        last = worded[-1]
        is_second_line = last - 1 in worded and _reads_as_units(rows[last].cells)
        if not is_comment(rows[last]) or rows[last + 1 : last + 2] == body[:1]:
            return last + 1, rows[last - is_second_line]

    # With no header to end a preamble, whatever holds a number or fills a row is data.
    start = min([values, rows.index(body[0]), *wide[:1]])
    if options.header or _is_numbered_header(rows[start], rows[start + 1 :], options):
        return start + 1, rows[start]
    return start, None


def _reads_as_header(row: Row, below: Sequence[Row], numeric: frozenset[int], width: int) -> bool:
    cells = _names(row, below, width)
    if len(cells) < width:
        return False
    # A comment is a header only if it looks like one: "#x y" or "# x,y", but not "# my data".
    if is_comment(row) and (not cells[0] or len(row.cells) > width or " " in "".join(cells)):
        return False
    labels = [cells[column] for column in numeric]
    return any(map(is_word, labels)) and not any(map(looks_numeric, labels))


def _reads_as_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) < len(filled) or all(map(_UNIT.fullmatch, filled))


def _is_numbered_header(row: Row, below: Sequence[Row], options: FileOptions) -> bool:
    """pandas numbers columns that have no names. Years are as likely to be values, so we ask."""
    has_corner = not is_number(row.cells[0])
    labels = row.cells[has_corner:]
    if not below or not labels or not all(cell.isascii() and cell.isdigit() for cell in labels):
        return False
    names_rows_below = options.kind == "distances" and labels[0] == below[0].cells[0]
    if (has_corner and names_rows_below) or (not row.cells[0] and labels == _count_from(0, labels)):
        return True
    later = [cell for each in below for cell in each.cells[has_corner:]]
    if len(labels) > 1 and labels == _count_from(0, labels) and not has_corner:
        return options.kind in (None, "points") and not any(cell.isdigit() for cell in later)
    years = [str(year) for year in _YEARS]
    if (
        len(labels) > 1
        and set(labels) <= set(years)
        and not set(later[: len(labels)]) <= set(years)
    ):
        raise FileError(
            f"Line {row.line} holds years, which may name the columns or be values. "
            "Add ?header=true or ?header=false.",
            line=row.line,
        )
    return False


def _count_from(first: int, like: Sequence[object]) -> list[str]:
    return [str(first + offset) for offset in range(len(like))]


def _names(header: Row, below: Sequence[Row], width: int) -> list[str]:
    names = list(header.cells)
    if is_comment(header) and names[0] != "#":
        names[0] = names[0].lstrip("#%/` ")
    elif names[0] == "#" and len(names) > width:
        names[0] = ""
    if len(names) == width - 1 and not is_comment(header):
        # R writes no header cell above its row names.
        firsts = [row.cells[0] for row in below if len(row.cells) == width]
        are_names = 2 * sum(map(is_word, firsts)) > len(firsts) or firsts == _count_from(1, firsts)
        are_names |= width > 3 and all(cell.isdigit() for cell in firsts)
        if firsts and are_names and len(set(firsts)) == len(firsts):
            return ["", *names]
    return names
