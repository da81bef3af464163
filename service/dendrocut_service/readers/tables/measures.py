"""What matrices and lists of pairs share: their cells, and turning similarities into distances."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.distances import ROUNDING
from dendrocut.data.errors import Fix, InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut.runtime.arrays import Floats
from dendrocut_service.readers.formats.numbers import Numbers, read_numbers
from dendrocut_service.readers.formats.table import Table
from dendrocut_service.readers.options import FileOptions
from dendrocut_workers.model.table import Cells


def find_column(table: Table, reference: str) -> int:
    """By its name, or else by its number."""
    names = table.names or []
    if names.count(reference) == 1:
        return names.index(reference)
    if re.fullmatch("[0-9]{1,9}", reference) and int(reference) < len(table.columns):
        return int(reference)
    raise InputError(
        f"There is not exactly one column {quote(reference)}. Give a number from 0 to "
        f"{len(table.columns) - 1}, or a name. {suggest(reference, names[:100])}"
    )


def holds_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def texts_of(cells: Cells) -> Cells:
    try:
        return pc.utf8_trim_whitespace(pc.fill_null(pc.cast(cells, pa.string()), ""))
    except pa.ArrowException:
        raise InputError(f"A column holds {cells.type}, where names or numbers belong.") from None


def numbers_of(table: Table, columns: list[int], options: FileOptions) -> list[Numbers]:
    """With the decimal mark under which most of the cells are numbers."""
    cells = [table.columns[column] for column in columns]
    cells = [each if pa.types.is_floating(each.type) else texts_of(each) for each in cells]
    if decimal := options.decimal or table.reading.get("decimal"):
        return [read_numbers(each, decimal) for each in cells]
    by_point = [read_numbers(each, ".") for each in cells]
    has_comma = any(pc.any(pc.match_substring(c, ",")).as_py() for c in filter(holds_text, cells))
    if not has_comma and table.reading.get("delimiter") != ";":
        return by_point
    by_comma = [read_numbers(each, ",") for each in cells]
    misses = [sum(int(each.is_text.sum()) for each in way) for way in (by_point, by_comma)]
    agree = (
        np.array_equal(one.values, other.values, equal_nan=True)
        for one, other in zip(by_point, by_comma, strict=True)
    )
    if misses[0] == misses[1] and not all(agree):
        raise InputError(
            "No cell shows which mark is the decimal one and which separates thousands. "
            "Say so with the option `decimal`.",
            fixes=[Fix(f"The decimal mark is {mark!r}", read={"decimal": mark}) for mark in ".,"],
        )
    return by_comma if misses[1] < misses[0] else by_point


def not_a_number(table: Table, row: int, column: int) -> InputError:
    cell = texts_of(table.columns[column][row : row + 1])[0].as_py()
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
