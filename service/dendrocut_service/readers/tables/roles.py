"""Giving each column of a table its role: feature, row names, weights, or none."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, Distances, Points, Strings, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import map_tasks
from dendrocut_service.readers.formats.layout import is_id_name
from dendrocut_service.readers.formats.numbers import Numbers, decimal_votes, is_text, read_numbers
from dendrocut_service.readers.formats.table import Table, Upload
from dendrocut_service.readers.options import Decimal, FileOptions, Kind
from dendrocut_workers.model.table import Cells

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_MOST_NAMED = 10
_BAND_ROWS = 8192
_FEWEST_IN_INDEX = 10


def data_of(values: Floats, kind: Kind | None) -> Data:
    if kind == "strings":
        raise InputError("The file holds numbers, not strings. Leave out ?kind=.")
    if kind == "condensed_distances":
        return Distances.of_condensed(values.ravel() if 1 in values.shape else values)
    if kind == "distances":
        return Distances.of(values)
    return Tree.of(values) if kind == "edges" else Points.of(values)


def interpret(table: Table, options: FileOptions) -> Upload:
    table.columns = [pc.utf8_trim_whitespace(c) if is_text(c) else c for c in table.columns]
    if not table.columns or not len(table.columns[0]):
        raise InputError("The file has no rows. Send at least one.")
    named, weighing = (_find(table, name) for name in (options.name_column, options.weight_column))
    chosen = _chosen(table, options.columns)
    decimal = options.decimal or table.reading.get("decimal") or _decimal(table)
    numbers = [read_numbers(cells, decimal) for cells in table.columns]

    free = [column for column in range(len(numbers)) if column not in (named, weighing)]
    labels = [column for column in free if _is_label(table, column, numbers[column], options.kind)]
    if options.kind == "strings":
        chosen = chosen or [column for column in free if not numbers[column].is_numeric] or free
    features = chosen or [column for column in free if column not in labels]
    spare = [column for column in labels if column not in features]
    if named is None and options.kind not in ("edges", "condensed_distances"):
        named = _naming_column(table, spare, numbers)
    left_out = [column for column in spare if column != named and _is_filled(table, column)]
    if left_out and not chosen:
        table.warnings.append(
            Caveat(
                "columns_left_out",
                f"Columns of text or ids were left out: {_list(table, left_out)}.",
            )
        )

    weights = None if weighing is None else _values(table, numbers, [weighing], "error").ravel()
    names = None if named is None else _texts(table.columns[named])
    if names and names[-1].lower() in _SUMMARIES:
        message = f"The last row is named {quote(names[-1])}, but is clustered like the others."
        table.warnings.append(Caveat("looks_like_total", message))
    columns = [table.names[column] for column in features] if table.names else None
    data = _data(table, numbers, features, options)
    if isinstance(data, Distances):
        names = _matrix_labels(names, columns if options.kind == "distances" else None)
    reading = table.reading | {
        "decimal": decimal,
        "header": table.names is not None,
        "name_column": named,
        "weight_column": weighing,
        "left_out": left_out,
    }
    return Upload(
        Dataset(data, names, columns if data.d else None, weights), reading, table.warnings
    )


def _data(
    table: Table, numbers: Sequence[Numbers], features: list[int], options: FileOptions
) -> Data:
    if options.kind == "strings":
        if len(features) != 1:
            raise InputError("Say which one column holds the strings, with ?columns=.")
        return Strings.of(_texts(table.columns[features[0]]))
    if not features:
        raise InputError(
            "No column holds numbers to cluster. Name one with ?columns=, check ?delimiter= and "
            "?decimal=, or add ?kind=strings to cluster text."
        )
    values = _values(table, numbers, features, options.missing)
    first = values[:, 0]
    if options.kind is None and not options.columns and values.shape[1] > 1 and _counts_up(first):
        message = (
            f"Column {_list(table, features[:1])} counts up like an index, but is clustered. "
            f"If it is one, add ?name_column={features[0]}."
        )
        table.warnings.append(Caveat("looks_like_index", message))
    return data_of(values, options.kind)


def _counts_up(values: Floats) -> bool:
    return (
        len(values) >= _FEWEST_IN_INDEX
        and values[0] in (0, 1)
        and bool((np.diff(values) == 1).all())
    )


def _find(table: Table, reference: str | None) -> int | None:
    """A column by its name, or else by its number."""
    names = table.names or []
    if reference is None:
        return None
    if names.count(reference) == 1:
        return names.index(reference)
    if re.fullmatch("[0-9]{1,9}", reference) and int(reference) < len(table.columns):
        return int(reference)
    raise InputError(
        f"There is not exactly one column {quote(reference)}. Give a number from 0 to "
        f"{len(table.columns) - 1}, or a name. {suggest(reference, names[:100])}"
    )


def _chosen(table: Table, listed: str | None) -> list[int]:
    references = [listed] if listed in (table.names or []) else listed.split(",") if listed else []
    found = (_find(table, reference.strip()) for reference in references if reference)
    return [column for column in found if column is not None]


def _decimal(table: Table) -> Decimal:
    texts = {column: cells for column, cells in enumerate(table.columns) if is_text(cells)}
    votes = {column: decimal_votes(cells) for column, cells in texts.items()}
    points, commas = (sum(vote[mark] for vote in votes.values()) for mark in (0, 1))
    if points or commas:
        return "." if points >= commas else ","
    # 1.234 is a decimal, unless semicolons show that the file may be from a land of commas.
    marks = "[.,]" if table.reading.get("delimiter") == ";" else ","
    for column, (_, _, fits_both) in votes.items():
        unclear = fits_both & np.asarray(pc.match_substring_regex(texts[column], marks))
        if unclear.any():
            row = int(unclear.argmax())
            raise table.fault(
                row,
                column,
                f"holds {quote(texts[column][row].as_py())}, and no cell shows whether that mark "
                "is a decimal one or separates thousands. Add ?decimal=. or ?decimal=, to say.",
            )
    return "."


def _is_label(table: Table, column: int, numbers: Numbers, kind: Kind | None) -> bool:
    if not numbers.is_numeric:
        return True
    if not table.names or kind == "edges" or (kind == "distances" and column > 0):
        return False
    is_corner = kind == "distances" and len(table.columns) == len(numbers.values) + 1
    is_id = is_id_name(table.names[column]) and (kind != "distances" or is_corner)
    return is_corner or (is_id and np.array_equal(numbers.values, numbers.values.round(), True))


def _naming_column(table: Table, spare: Sequence[int], numbers: Sequence[Numbers]) -> int | None:
    """The first column of distinct text or, failing that, of distinct ids."""
    for column in sorted(spare, key=lambda column: numbers[column].is_numeric):
        cells = table.columns[column]
        if _is_filled(table, column) and pc.count_distinct(cells).as_py() == len(cells):
            return column
    return None


def _is_filled(table: Table, column: int) -> bool:
    cells = table.columns[column]
    has_cells = (
        pc.any(pc.not_equal(cells, "")).as_py() if is_text(cells) else pc.count(cells).as_py()
    )
    return bool(has_cells or (table.names and table.names[column]))


def _side_by_side(columns: list[Floats]) -> Floats:
    """A band of rows at a time, which stays in the processor's cache."""
    values = np.empty((len(columns[0]), len(columns)))

    def fill(band: int) -> None:
        rows = slice(band * _BAND_ROWS, (band + 1) * _BAND_ROWS)
        np.stack([column[rows] for column in columns], axis=1, out=values[rows])

    map_tasks(fill, 1 + len(values) // _BAND_ROWS)
    return values


def _values(table: Table, numbers: Sequence[Numbers], columns: list[int], missing: str) -> Floats:
    values = _side_by_side([numbers[column].values for column in columns])
    if np.isfinite(values.min()) and np.isfinite(values.max()):
        return values
    is_absent = np.isnan(values)
    is_fault = np.isinf(values) | (is_absent.all(axis=0) if missing == "mean" else is_absent)
    if is_fault.any():
        row, slot = divmod(int(is_fault.argmax()), len(columns))
        cell = _texts(table.columns[columns[slot]][row : row + 1])[0]
        fault = f"holds {quote(cell)}, which is not a finite number" if cell else "is empty"
        advice = "Put a number there, or add ?missing=mean."
        if row == 0 and table.names is None and table.line_of:
            advice += " If this line names the columns, add ?header=true."
        raise table.fault(row, columns[slot], f"{fault}. {advice}")
    slots = np.flatnonzero(is_absent.any(axis=0)).tolist()
    for slot in slots:
        present = values[~is_absent[:, slot], slot]
        with np.errstate(over="ignore"):
            values[is_absent[:, slot], slot] = present.mean()
    message = (
        f"Missing or unreadable values ({np.count_nonzero(is_absent):,} in all) were replaced by "
        f"their column's mean, in: {_list(table, [columns[slot] for slot in slots])}."
    )
    table.warnings.append(Caveat("values_imputed", message))
    return values


def _matrix_labels(of_rows: list[str] | None, of_columns: list[str] | None) -> list[str] | None:
    if of_rows and of_columns and of_rows != of_columns and set(of_rows) == set(of_columns):
        raise InputError("The matrix has its rows and columns in different orders. Give one order.")
    return of_rows or of_columns


def _texts(cells: Cells) -> list[str]:
    return list(pc.fill_null(pc.cast(cells, pa.string()), "").to_pylist())


def _list(table: Table, columns: Sequence[int]) -> str:
    shown = [quote(table.names[c]) if table.names else str(c) for c in columns[:_MOST_NAMED]]
    more = len(columns) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")
