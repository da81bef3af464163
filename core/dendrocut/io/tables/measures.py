"""What matrices and lists of pairs share: their cells, and turning similarities into distances."""

from dataclasses import replace

import pyarrow as pa

from dendrocut.data.distances import ROUNDING
from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.numbers import Numbers, read_numbers
from dendrocut.io.cells.table import Table, as_text, trimmed
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.decimals import find_decimal
from dendrocut.runtime.arrays import Floats


def as_names(cells: Cells) -> Cells:
    return trimmed(as_text(cells))


def numbers_of(table: Table, columns: list[int], options: ReadingOptions) -> list[Numbers]:
    plain = replace(table, columns=list(table.columns))
    for column in columns:
        if not pa.types.is_primitive(table.columns[column].type):
            plain.columns[column] = as_names(table.columns[column])
    decimal = options.decimal or table.reading.get("decimal") or find_decimal(plain, columns)
    return [read_numbers(plain.columns[c], decimal).with_typed(table.typed.get(c)) for c in columns]


def not_a_number(table: Table, row: int, column: int) -> InputError:
    cell = table.text(row, column).strip()
    fault = f"holds {quote(cell)}, which is not a finite number" if cell else "is empty"
    return table.fault(row, column, f"{fault}. Put a number there.")


def full_similarity(selves: Floats) -> float:
    """What every item scores with itself. 1 if no such score is given."""
    if not len(selves):
        return 1.0
    low, high = float(selves.min()), float(selves.max())
    if high - low > 2 * ROUNDING * abs(high):
        raise InputError(
            f"The items' similarities to themselves run from {low:g} to {high:g}, but must be "
            "equal. Normalise them, for example to s(i, j) / sqrt(s(i, i) s(j, j))."
        )
    return high


def exceeding(similarities: Floats, full: float) -> int | None:
    """The flat place of the first that is above the full similarity by more than rounding."""
    is_over = similarities > full + ROUNDING * abs(full)
    return int(is_over.argmax()) if is_over.any() else None
