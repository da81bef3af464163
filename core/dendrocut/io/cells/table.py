"""What every tabular format is read into, before any column is given a role."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import Caveat, Fix, InputError, quote
from dendrocut.io.cells.typed import original_cells, spell, typed_column
from dendrocut.io.errors import FileError
from dendrocut.io.options import Kind
from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Floats

Mark = Literal["class", "meta", "category", "name", "string"]

_CELLS_PER_CHUNK = 100_000
_FEWEST_ROWS_PER_CHUNK = 50
_MOST_NAMED = 10


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""
    values: Sequence[Any] = ()
    """What the cells spell, in a format that has types, or the one empty cell that `""` is."""

    @classmethod
    def of(cls, line: int, cells: Iterable[str]) -> "Row":
        trimmed = [cell.strip() for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        return cls(line, trimmed)


@dataclass
class Table:
    columns: list[Cells]
    """Numbers, booleans, lists of numbers, or text that may spell any of them."""
    names: list[str] | None
    line_of: Callable[[int], int] | None = None
    """The line of the file that holds a row."""
    reading: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caveat] = field(default_factory=list)
    marks: dict[int, Mark] = field(default_factory=dict)
    """What the file itself says of a column. Patterns never take a class, meta or name column."""
    typed: dict[int, Floats] = field(default_factory=dict)
    """For a column of text, the cells that the file holds as numbers, and NaN for the others."""
    originals: dict[int, Cells] = field(default_factory=dict)
    """In a format that has types: the file's own cells, of all columns but those of numbers."""
    kind: Kind | None = None
    """What the file's form shows it to hold."""
    index_levels: int = 0
    """How many of the last columns were a frame's index."""
    has_own_gaps: bool = False
    """Whether an option named the words for a gap, whose cells are now empty."""
    date_order: str | None = None
    """The form of the dates that do not show whether the day or the month is first."""

    def require_rows(self) -> None:
        if not self.columns or not len(self.columns[0]):
            raise InputError("The table has no rows. Give at least one.")

    def add_values(self, values: Sequence[Any]) -> None:
        """Append a column of a format such as JSON or xlsx. None is an empty cell."""
        column, (cells, floats) = len(self.columns), typed_column(values)
        self.columns.append(cells)
        if floats is not None:
            self.typed[column] = floats
        if pa.types.is_string(cells.type):
            is_all_text = set(map(type, values)) == {str}
            self.originals[column] = cells if is_all_text else original_cells(values)

    def text(self, row: int, column: int) -> str:
        """A cell as the file has it, for a message."""
        if column in self.originals and pa.types.is_union(self.originals[column].type):
            return spell(self.originals[column][row].as_py())
        return texts_of(self.columns[column][row : row + 1])[0]

    def name(self, column: int) -> str:
        return self.names[column] if self.names else str(column)

    def listed(self, columns: Sequence[int]) -> str:
        """For a message."""
        shown = [quote(self.names[c]) if self.names else str(c) for c in columns[:_MOST_NAMED]]
        more = len(columns) - len(shown)
        return ", ".join(shown) + (f" and {more} more" if more else "")

    def fault(self, row: int, column: int, message: str, fixes: Sequence[Fix] = ()) -> InputError:
        name = f" {self.names[column][:60]!r}" if self.names and self.names[column] else ""
        if self.line_of is None:
            return InputError(
                f"Row {row}, column {column}{name} {message}", row=row, column=column, fixes=fixes
            )
        line = self.line_of(row)
        place = f"Line {line} (row {row}), column {column}{name}"
        return FileError(f"{place} {message}", line=line, row=row, column=column, fixes=fixes)


def as_text(cells: Cells) -> Cells:
    if pa.types.is_list(cells.type):
        return pa.array(map(spell, cells.to_pylist()), pa.string())
    return pc.fill_null(pc.cast(whole_if_possible(cells), pa.string()), "")


def texts_of(cells: Cells) -> list[str]:
    return list(as_text(cells).to_pylist())


def trimmed(cells: Cells) -> Cells:
    """The same array if no cell is padded, since a table may hold it as an original too."""
    if not pa.types.is_string(cells.type):
        return cells
    bare = pc.utf8_trim_whitespace(cells)
    return cells if bare.equals(cells) else bare


def whole_if_possible(cells: Cells) -> Cells:
    if pa.types.is_floating(cells.type):
        with suppress(pa.ArrowException):
            return pc.cast(cells, pa.int64())
    return cells


def text_columns(rows: Iterable[Sequence[str]], width: int) -> list[Cells]:
    """Rows of at most `width` cells, by column. Only a chunk is ever held as Python strings."""
    chunks: list[list[Cells]] = [[] for _ in range(width)]
    remaining, step = iter(rows), max(_FEWEST_ROWS_PER_CHUNK, _CELLS_PER_CHUNK // max(1, width))
    while batch := list(islice(remaining, step)):
        for column, pieces in enumerate(chunks):
            cells = [row[column] if column < len(row) else "" for row in batch]
            pieces.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(pieces, pa.string()) for pieces in chunks]
