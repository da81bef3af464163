"""What every tabular format is read into, before any column is given a role."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple

import pyarrow as pa

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut_service.readers.errors import FileError
from dendrocut_workers.model.table import Cells, SourceTable

Mark = Literal["class", "meta", "category", "name"]

_ROWS_PER_CHUNK = 20_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    @classmethod
    def of(cls, line: int, cells: Iterable[str]) -> "Row":
        trimmed = [cell.strip() for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        return cls(line, trimmed)


@dataclass
class Table:
    columns: list[Cells]
    """Numbers, or text that may spell numbers."""
    names: list[str] | None
    line_of: Callable[[int], int] | None = None
    """The line of the file that holds a row."""
    reading: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caveat] = field(default_factory=list)
    marks: dict[int, Mark] = field(default_factory=dict)
    """What the file itself says of a column. Patterns never take a class, meta or name column."""

    def fault(self, row: int, column: int, message: str) -> InputError:
        name = f" {self.names[column][:60]!r}" if self.names and self.names[column] else ""
        if self.line_of is None:
            return InputError(f"Row {row}, column {column}{name} {message}", row=row, column=column)
        line = self.line_of(row)
        place = f"Line {line} (row {row}), column {column}{name}"
        return FileError(f"{place} {message}", line=line, row=row, column=column)


class Upload(NamedTuple):
    dataset: Dataset
    reading: dict[str, Any]
    """The fields of a `Reading`."""
    warnings: Sequence[Caveat] = ()
    table: SourceTable | None = None


def text_columns(rows: Iterable[Sequence[str]], width: int) -> list[Cells]:
    """Rows of at most `width` cells, by column. Only a chunk is ever held as Python strings."""
    chunks: list[list[Cells]] = [[] for _ in range(width)]
    remaining = iter(rows)
    while batch := list(islice(remaining, _ROWS_PER_CHUNK)):
        for column, pieces in enumerate(chunks):
            cells = [row[column] if column < len(row) else "" for row in batch]
            pieces.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(pieces, pa.string()) for pieces in chunks]
