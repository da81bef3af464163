"""What the formats share whose headers declare their columns: ARFF, Orange's and GCT."""

import csv
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import quote
from dendrocut.io.cells.table import Table
from dendrocut.io.errors import FileError
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.blocks import Line, first_refused
from dendrocut.io.source_table import Cells
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

_GAPS = pa.array(["", "?", "~", ".", "na", "n/a", "nan", "null"])
_CELLS_PER_BLOCK = 250_000
_FEWEST_ROWS_PER_BLOCK = 200


def split_cells(line: Line, delimiter: str) -> list[str]:
    if '"' not in line.text:
        return line.text.split(delimiter)
    try:
        return next(csv.reader([line.text], delimiter=delimiter))
    except csv.Error as error:
        message = f"Line {line.number} cannot be split into cells: {error}."
        raise FileError(message, line=line.number) from None


def admit_body(rows: int, width: int, numeric: int, size: int, options: ReadingOptions) -> None:
    """Reserve what `read_body` takes for a file of `size` bytes, and what follows it."""
    block = min(rows * width, max(_CELLS_PER_BLOCK, _FEWEST_ROWS_PER_BLOCK * width))
    extent = Extent(rows, width, width - numeric, size if numeric < width else 0)
    reserve(costs.table(extent, options) + costs.line_parser(rows, block))


def read_body(
    lines: Iterator[Line],
    split: Callable[[Line], list[str]],
    names: list[str],
    numeric: Collection[int],
    texts: Collection[int] = (),
) -> Table:
    """A row from each line. `numeric` columns must hold numbers, and a question mark is a gap.

    `texts` are declared as strings or categories, so come back as text whatever they spell.
    """
    width = len(names)
    numbers: list[int] = []
    table = Table([], names, numbers.__getitem__)
    chunks: list[list[Cells]] = [[] for _ in names]
    while block := list(islice(lines, max(_FEWEST_ROWS_PER_BLOCK, _CELLS_PER_BLOCK // width))):
        first_row = len(numbers)
        numbers.extend(line.number for line in block)
        rows = pa.array(
            _checked(block, split, width), pa.list_(pa.string(), width), size=len(block)
        )
        for column, pieces in enumerate(chunks):
            cells = pc.utf8_trim_whitespace(pc.list_element(rows, column))
            if column not in numeric:
                pieces.append(pc.if_else(pc.equal(cells, "?"), "", cells))
            elif (values := _as_numbers(cells)) is not None:
                pieces.append(values)
            else:
                row = first_refused(cells, _as_numbers)
                fault = f"holds {quote(cells[row].as_py())}, but is declared to hold numbers."
                raise table.fault(first_row + row, column, fault)
    table.columns = [
        pa.chunked_array(pieces, pa.float64() if column in numeric else pa.string())
        for column, pieces in enumerate(chunks)
    ]
    table.originals = {column: table.columns[column] for column in texts}
    return table


def _checked(
    lines: Iterable[Line], split: Callable[[Line], list[str]], width: int
) -> Iterator[list[str]]:
    for line in lines:
        cells = split(line)
        if len(cells) < width or "".join(cells[width:]).strip():
            raise FileError(
                f"Line {line.number} has {len(cells)} cells, but {width} columns are declared.",
                line=line.number,
            )
        yield cells[:width]


def _as_numbers(cells: Cells) -> Cells | None:
    with suppress(pa.ArrowInvalid):
        return pc.cast(pc.if_else(pc.is_in(pc.ascii_lower(cells), _GAPS), None, cells), "float64")
    return None
