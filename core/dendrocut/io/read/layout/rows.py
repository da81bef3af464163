"""Finding a table's header and its first row of values, among the first rows of a file."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.numbers import is_number, is_word, looks_numeric
from dendrocut.io.cells.table import Row
from dendrocut.io.errors import FileError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.layout.headers import header_guessed, judge_first_row
from dendrocut.io.read.layout.sentences import holds_prose, is_name
from dendrocut.io.read.layout.stacked import completes, continues, joined, reads_as_units

SAMPLE_ROWS = 200

_ROWS_JUDGED = 24
_COMMENT = re.compile(r"#(?![A-Z/]+[!?0]*$)|%|//|```")
_TABLE_BEGINS = re.compile(r"!\w+_table_begin")
_TAG = re.compile(r"(?:#|%|//)[^\s#%/]")
_PROSE = frozenset({"my", "our", "the", "this", "of", "for", "with", "and", "are", "is"})


@dataclass(frozen=True)
class Layout:
    width: int
    names: list[str] | None
    first_line: int
    numeric: frozenset[int]
    """The columns that hold values in the sample: numbers, amounts, flags, vectors or times."""
    skipped: Sequence[Row]
    guessed: Row | None = None
    """The first row, if it could be either names or values."""
    commented_out: list[int] = field(default_factory=list)
    """The lines that `checked` took for comments, though they are as wide as the table."""
    annotated: list[int] = field(default_factory=list)
    """The lines on which `checked` found notes beside the table."""
    starts_with_prose: bool = False
    """Whether the first column holds texts, which may start with any mark."""

    def warnings(self) -> list[Caveat]:
        found = []
        if dropped := [row for row in self.skipped if not self._is_remark(row)]:
            lines = "; ".join(f"{row.line}: {quote(' '.join(row.cells))}" for row in dropped[:5])
            more = f", and {len(dropped) - 5} more" if len(dropped) > 5 else ""
            message = f"Lines above the values were skipped. {lines}{more}."
            found.append(Caveat("lines_skipped", message))
        if self.commented_out:
            message = (
                f"Lines that start with a comment mark were skipped ({len(self.commented_out):,} "
                f"in all): {', '.join(map(str, self.commented_out[:5]))}."
            )
            found.append(Caveat("lines_skipped", message))
        if self.annotated:
            message = (
                f"Notes beside the table were skipped, on {len(self.annotated):,} line(s): "
                f"{', '.join(map(str, self.annotated[:5]))}."
            )
            found.append(Caveat("notes_skipped", message))
        if self.guessed:
            line = f"Line {self.guessed.line}, {quote(' '.join(self.guessed.cells))},"
            found.append(header_guessed(line, is_header=self.names is not None))
        return found

    def body(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            is_filled = any(row.cells[: self.width + 1]) or self._is_empty_text(row)
            if row.line >= self.first_line and is_filled and not self._is_remark(row):
                yield row

    def _is_empty_text(self, row: Row) -> bool:
        """In a lone column of prose with a header, an empty cell is a row, unlike a blank line."""
        return bool(self.starts_with_prose and self.width == 1 and self.names and row.values)

    def _noted(self, row: Row) -> Row:
        is_full = row.line >= self.first_line and len(row.cells) == self.width
        if is_full and self._is_remark(row) and form_of(row.cells[-1].lstrip("#%/ ")):
            self.commented_out.append(row.line)
        return row

    def _is_remark(self, row: Row) -> bool:
        is_below = row.line >= self.first_line
        if self.starts_with_prose and is_below and len(row.cells) == self.width:
            return False
        return _is_remark(row, self.numeric, self.width)

    def checked(self, rows: Iterable[Row], room: int) -> Iterator[Row]:
        """The body. A short row is refused later, if it lacks a number.

        Further cells are notes if a gap sets them apart, or if all lines have `room` for them.
        Otherwise a delimiter inside a cell may have shifted the row.
        """
        for index, row in enumerate(self.body(map(self._noted, rows))):
            is_long = len(row.cells) > self.width
            if is_long and (len(row.cells) <= room or not row.cells[self.width]):
                self.annotated.append(row.line)
            elif is_long:
                raise FileError(
                    f"Line {row.line} (row {index}) has {len(row.cells)} cells, but the table has "
                    f"{self.width} columns. Give every line the same number, quote cells that "
                    "hold the delimiter, or say which delimiter is right.",
                    line=row.line,
                    row=index,
                    column=self.width,
                )
            yield row


def is_comment(row: Row) -> bool:
    return bool(row.cells and _COMMENT.match(row.cells[0]))


def without_comments(rows: Sequence[Row]) -> list[Row]:
    """Before the layout is known. A row of values named like `#tag` stays if it is full."""
    plain = [row for row in rows if not is_comment(row)]
    width = (
        _usual_width([row for row in plain if any(map(form_of, row.cells))] or rows) if rows else 0
    )

    def is_tagged(cells: Sequence[str]) -> bool:
        return bool(_TAG.match(cells[0])) and len(cells) == width and any(map(form_of, cells[1:]))

    kept = [row for row in rows if not is_comment(row) or is_tagged(row.cells)]
    # Above rows that start with numbers, `#version 2` is a comment.
    return plain if plain and is_number(plain[-1].cells[0]) else kept


def _is_remark(row: Row, numeric: frozenset[int], width: int) -> bool:
    """A comment mark may also start a value, such as a hashtag or a colour."""
    if not is_comment(row):
        return False
    if 0 in numeric or len(row.cells) > width or len(row.cells) == 1 < width:
        return True
    cells = [row.cells[column] for column in numeric if column < len(row.cells)]
    has_values = any(map(form_of, cells))
    if _TAG.match(row.cells[0]):
        return not has_values and any(map(is_word, cells))
    return not (has_values and len(row.cells) == width)


def as_plain_numbers(rows: Sequence[Row]) -> list[Row]:
    """Each cell that is written like most of its column, as a number.

    So `5 kg` under `mass` is a value, but `400 nm` above plain numbers stays a name.
    """
    filled = [row.cells for row in rows if row.cells]
    later = filled[len(filled) // 3 :][-_ROWS_JUDGED:]
    seen: dict[int, Counter[str | None]] = {}
    for cells in later:
        for column, cell in enumerate(cells):
            if is_word(cell):
                form = form_of(cell)
                seen.setdefault(column, Counter())[form and form[0]] += 1
    usual = {column: forms.most_common(1)[0][0] for column, forms in seen.items()}
    usual = {column: form for column, form in usual.items() if form is not None}

    def plain(column: int, cell: str) -> str:
        form = form_of(cell) if column in usual else None
        return form[1] if form and form[0] == usual[column] else cell

    if not usual:
        return list(rows)
    return [row._replace(cells=[plain(*each) for each in enumerate(row.cells)]) for row in rows]


def find_layout(sample: Sequence[Row], options: ReadingOptions) -> Layout:
    # GEO describes its samples above this marker, in rows that look like the table's.
    begins = (i for i, row in enumerate(sample, 1) if _TABLE_BEGINS.fullmatch("".join(row.cells)))
    sample = sample[next(begins, 0) :]
    written = {row.line: row for row in sample}
    rows = [row for row in as_plain_numbers(sample) if row.cells]
    plain = without_comments(rows) or rows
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

    start, header, is_guess = _find_header(rows, body, numeric, width, options)
    names = _names(written[header.line], rows[start:], width) if header else None
    heading = [header] if header else []
    if header and (pair := _stacked([written[row.line] for row in rows], header, numeric)):
        heading, names = pair, joined(pair[0].cells, pair[1].cells)
        start = max(start, sum(row.line <= pair[1].line for row in rows))
    if start == len(rows):
        raise FileError("The file has a header but no rows. Send at least one.", line=rows[-1].line)
    headed = {row.line for row in heading}
    skipped = [written[row.line] for row in rows[:start] if row.line not in headed]
    annotated = []
    if names:
        below = ("".join(row.cells[width : width + 1]) for row in rows[start:])
        if names[width : width + 1] == [""] and not any(below):
            names, annotated = names[:width], [heading[0].line]
        names += [""] * (width - len(names))
    guessed = written[(header or rows[start]).line] if is_guess else None
    width = len(names) if names else width
    is_prose = 0 not in numeric and holds_prose(rows[start:], 0)
    first_line = heading[-1].line + 1 if heading and is_prose and width == 1 else rows[start].line
    return Layout(width, names, first_line, numeric, skipped, guessed, [], annotated, is_prose)


def _stacked(rows: Sequence[Row], header: Row, numeric: frozenset[int]) -> list[Row]:
    """The two rows that name the columns together, if the header is one of such a pair."""
    place = next(i for i, row in enumerate(rows) if row.line == header.line)
    header, above, below = rows[place], rows[max(0, place - 1) : place], rows[place + 1 : -1][:1]
    if is_comment(header):
        return []
    if below and continues(header.cells, below[0].cells, numeric):
        return [header, *below]
    is_adjacent = above and above[0].line == header.line - 1 and not is_comment(above[0])
    return [*above, header] if is_adjacent and completes(above[0].cells, header.cells) else []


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
    options: ReadingOptions,
) -> tuple[int, Row | None, bool]:
    """Where the values start in `rows`, the header, and whether that is a guess."""
    wide = [
        i
        for i, row in enumerate(rows)
        if len(row.cells) >= width and not _is_remark(row, numeric, width)
    ]
    if options.header is False:
        return (wide[0] if wide else 0), None, False
    if not numeric:
        return _header_of_text(rows, wide[0] if wide else 0, width, options)

    values = next(
        (i for i, row in enumerate(rows) if _holds_values(row, numeric, width)), len(rows)
    )
    worded = [i for i in range(values) if _reads_as_header(rows[i], rows[i + 1 :], numeric, width)]
    worded = [i for i in worded if not is_comment(rows[i])] or worded
    if worded and not (options.header and not wide):
        last = worded[-1]
        is_second_line = last - 1 in worded and reads_as_units(rows[last].cells)
        if not is_comment(rows[last]) or last + 1 in (rows.index(body[0]), *wide[:1]):
            # A rule under the header, or a row of units that has none to give.
            is_ruled = any(not "".join(row.cells).strip("-") for row in rows[last + 1 : last + 2])
            return last + 1 + is_ruled, rows[last - is_second_line], False

    # With no header to end a preamble, whatever holds a number or fills a row is data.
    start = min([values, rows.index(body[0]), *wide[:1]])
    if options.header:
        return start + 1, rows[start], False
    below = [row.cells for row in rows[start + 1 :] if not _is_remark(row, numeric, width)]
    first = rows[start].cells
    # R leaves out the cell above its row names.
    first = (
        ["", *first]
        if len(first) == width - 1 and 0 not in numeric and is_number(first[0])
        else first
    )
    verdict = judge_first_row(first, below, numeric, options.kind)
    return start + verdict.is_header, rows[start] if verdict.is_header else None, verdict.is_guess


def _header_of_text(
    rows: Sequence[Row], start: int, width: int, options: ReadingOptions
) -> tuple[int, Row | None, bool]:
    above = _names(rows[start - 1], [], width) if start and is_comment(rows[start - 1]) else []
    if len(above) == width > 1 and " " not in "".join(above):
        return start, rows[start - 1], options.header is None
    first = rows[start]
    if options.header is None and any(map(looks_numeric, first.cells)):
        return start, None, False
    recurs = any(
        name and name == cell
        for row in rows[start + 1 :]
        for name, cell in zip(first.cells, row.cells, strict=False)
    )
    # A survey's questions are sentences too, so it takes a lone column or a value that recurs.
    if options.header is None and (recurs or width == 1):
        for column, cell in enumerate(first.cells):
            if not is_name(cell) and holds_prose(rows[start:], column):
                return start, None, False
    return start + 1, first, recurs and options.header is None


def _reads_as_header(row: Row, below: Sequence[Row], numeric: frozenset[int], width: int) -> bool:
    cells = _names(row, below, width)
    if len(cells) < width:
        return False
    # A comment is a header only if it looks like one: "#x y" or "# x,y", but not "# my data".
    is_prose = (width == 1 and " " in cells[0]) or not _PROSE.isdisjoint(cells)
    if is_comment(row) and (not cells[0] or len(cells) > width or is_prose):
        return False
    labels = [cells[column] for column in numeric]
    # pandas leaves the cell above its index empty, and the other columns may all be text.
    if numeric == {0} and not cells[0] and not is_comment(row):
        return all(is_word(cell) and is_name(cell) for cell in cells[1:]) and row.line == 1
    return any(map(is_word, labels)) and not any(map(looks_numeric, labels))


def _count_from(first: int, like: Sequence[object]) -> list[str]:
    return [str(first + offset) for offset in range(len(like))]


def _names(header: Row, below: Sequence[Row], width: int) -> list[str]:
    names = list(header.cells)
    if is_comment(header) and names[0] != "#":
        names[0] = names[0].lstrip("#%/` ")
    elif names[0] == "#" and len(names) > width:
        del names[0]
    if len(names) == width - 1 and not is_comment(header):
        # R writes no header cell above its row names.
        firsts = [row.cells[0] for row in below if len(row.cells) == width]
        are_names = 2 * sum(map(is_word, firsts)) > len(firsts) or firsts == _count_from(1, firsts)
        are_names |= width > 3 and all(cell.isdigit() for cell in firsts)
        if firsts and are_names and len(set(firsts)) == len(firsts):
            return ["", *names]
    return names
