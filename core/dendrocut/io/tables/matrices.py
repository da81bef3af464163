"""Matrices of distances or similarities: whole, condensed, or with only one triangle filled."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dendrocut.data import Distances, as_floats, require_finite
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.io.cells.numbers import Numbers
from dendrocut.io.cells.references import find_column, match_columns
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Upload
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.measures import (
    as_names,
    exceeding,
    full_similarity,
    not_a_number,
    numbers_of,
)
from dendrocut.runtime.arrays import Floats

AS_DISTANCES = Fix("Read it as a matrix of distances", read={"kind": "distances"})
AS_SIMILARITIES = Fix(
    "Read it as a matrix of similarities", read={"kind": "distances", "similarity": "true"}
)

_FEWEST_IN_TRIANGLE = 3


def interpret_matrix(table: Table, options: ReadingOptions) -> Upload:
    if options.missing in ("drop", "pairwise"):
        raise InputError("The option `missing` does not apply to a matrix of distances. Drop it.")
    table.require_rows()
    numbers = numbers_of(table, list(range(len(table.columns))), options)
    named, weighing = (find_column(table, c) for c in (options.name_column, options.weight_column))
    is_condensed = options.kind == "condensed_distances"
    chosen, labels = _value_columns(table, numbers, {named, weighing}, options)
    if named is None and labels and not is_condensed:
        named = labels.pop(0)
    if labels and not options.columns:
        message = f"Columns of text were left out: {table.listed(labels)}."
        table.warnings.append(Caveat("columns_left_out", message))

    values = np.stack([numbers[column].values for column in chosen], axis=1)
    for column in chosen:
        if (is_fault := numbers[column].is_text | np.isinf(numbers[column].values)).any():
            raise not_a_number(table, int(is_fault.argmax()), column)
    of_rows = None if named is None else as_names(table.columns[named]).to_pylist()
    of_columns = [table.names[c] for c in chosen] if table.names and not is_condensed else None
    values, names, (down, across) = _squared(values, of_rows, of_columns)

    def gap(row: int, column: int) -> InputError:
        return not_a_number(table, max(0, row - down), chosen[max(0, column - across)])

    data = distances_of(values, options, gap)
    weights = None if weighing is None else as_floats(numbers[weighing].values, "weights")
    reading = table.reading | {
        "header": table.names is not None,
        "name_column": named,
        "weight_column": weighing,
        "left_out": labels,
    }
    return Upload(Dataset(data, names, None, weights), reading, table.warnings)


def distances_of(
    values: Floats, options: ReadingOptions, gap: Callable[[int, int], InputError] | None = None
) -> Distances:
    """NaN is an empty cell. An empty triangle is filled in place; `gap` names any other."""
    if options.kind == "condensed_distances":
        if gap and np.isnan(values).any():
            raise gap(*divmod(int(np.isnan(values).argmax()), values.shape[1]))
        listed = values.ravel() if 1 in values.shape else values
        return Distances.of_condensed(complement(listed, 1.0) if options.similarity else listed)
    if len(values) != values.shape[1] or not values.size:
        return Distances.of(values)
    is_lower = _mirror(values)
    diagonal = values.diagonal().copy()
    selves = diagonal[np.isfinite(diagonal)]
    full = full_similarity(selves) if options.similarity else 0.0
    np.fill_diagonal(values, np.where(np.isnan(diagonal), full, diagonal))
    if gap and np.isnan(values).any():
        is_gap = np.tril(np.isnan(values)) if is_lower else np.isnan(values)
        raise gap(*divmod(int(is_gap.argmax()), len(values)))
    if options.similarity:
        return _of_similarities(values, full)
    try:
        return Distances.of(values)
    except InputError as error:
        error.fixes += [AS_SIMILARITIES] if len(selves) and are_similarities(values) else []
        raise


def are_similarities(square: Floats) -> bool:
    """Whether a whole matrix can be read as such."""
    with suppress(InputError):
        require_finite(square)
        full = full_similarity(square.diagonal())
        return full > 0 and bool(_of_similarities(square, full).condensed.any())
    return False


def is_half_filled(table: Table) -> bool:
    """Whether the table has the same names along both sides, and one of its corners empty."""
    if not table.names or len(table.columns) < _FEWEST_IN_TRIANGLE:
        return False
    n, first = len(table.columns[0]), table.columns[0]
    if n != len(table.columns) - 1:
        return False
    rows, columns = as_names(first).to_pylist(), table.names[1:]
    if not (rows == columns or _lacks_first_row(rows, columns) or _lacks_first_row(columns, rows)):
        return False
    with suppress(InputError):
        numbers = numbers_of(table, list(range(1, n + 1)), ReadingOptions(decimal="."))
        is_empty = np.stack([np.isnan(each.values) & ~each.is_text for each in numbers])
        is_below = np.tri(n, k=-1, dtype=np.bool_)
        return bool(is_empty[is_below].all() != is_empty.T[is_below].all())
    return False


def _value_columns(
    table: Table, numbers: list[Numbers], taken: set[int | None], options: ReadingOptions
) -> tuple[list[int], list[int]]:
    """The matrix's columns, and the others that hold anything."""
    out = taken | set(_matching(table, options.exclude))
    free = [column for column in range(len(numbers)) if column not in out]
    labels = [
        column
        for column in free
        if table.marks.get(column) in ("name", "meta")
        or (numbers[column].is_text.any() and not numbers[column].is_numeric)
    ]
    if options.kind != "condensed_distances" and free[:1] == [0] and not labels:
        # Names that are numbers show only as one column too many.
        labels = [0] if table.names and len(free) == len(numbers[0].values) + 1 else []
    out |= set(labels)
    wanted = _matching(table, options.columns) or free
    chosen = [column for column in wanted if column not in out]
    if not chosen:
        raise InputError("No column holds distances. Check the delimiter and the decimal mark.")
    return chosen, [column for column in labels if column not in chosen]


def _matching(table: Table, listed: str | None) -> list[int]:
    return list(dict.fromkeys(match.column for match in match_columns(table, listed)))


def _lacks_first_row(rows: list[str], columns: list[str]) -> bool:
    """As R prints a `dist`: a lower triangle without its empty first row and last column."""
    return len(rows) > 1 and rows != columns and rows[:-1] == columns[1:]


def _squared(
    values: Floats, rows: list[str] | None, columns: list[str] | None
) -> tuple[Floats, list[str] | None, tuple[int, int]]:
    """The matrix with a row and a column for each name, the names, and how far it has moved."""
    n = values.shape[1]
    if not columns and n > 1 and len(values) == n + 1 and (values[0] == np.arange(n)).all():
        return values[1:], rows and rows[1:], (-1, 0)  # pandas numbers columns that have no names.
    if not rows or not columns or rows == columns:
        return values, rows or columns, (0, 0)
    if set(rows) == set(columns):
        raise InputError("The matrix has its rows and columns in different orders. Give one order.")
    if _lacks_first_row(rows, columns) and np.isnan(values[0, -1]):
        return (
            np.pad(values, ((1, 0), (0, 1)), constant_values=np.nan),
            [*columns[:1], *rows],
            (1, 0),
        )
    if _lacks_first_row(columns, rows) and np.isnan(values[-1, 0]):
        return (
            np.pad(values, ((0, 1), (1, 0)), constant_values=np.nan),
            [*rows[:1], *columns],
            (0, 1),
        )
    return values, rows, (0, 0)


def _mirror(square: Floats) -> bool:
    """Fill a triangle that is wholly empty from the other, and say if that was the lower one."""
    for side in (square, square.T):
        if all(np.isnan(side[row, :row]).all() for row in range(len(side))):
            for row in range(len(side)):
                side[row, :row] = side[:row, row]
            return side is not square
    return False


def _of_similarities(square: Floats, full: float) -> Distances:
    # In shares of the full similarity, where rounding has the size that `Distances` forgives.
    unit = 2.0 ** np.floor(np.log2(full)) if full > 1 else 1.0
    require_finite(square)
    distances = complement(square, full)
    np.fill_diagonal(distances, 0.0)
    distances /= unit
    return Distances(Distances.of(distances).condensed * unit)


def complement(similarities: Floats, full: float) -> Floats:
    if (slot := exceeding(similarities, full)) is not None:
        place = divmod(slot, len(similarities)) if similarities.ndim == 2 else (slot, 0)
        raise InputError(
            f"The similarity in row {place[0]}, column {place[1]} is {similarities.flat[slot]:g}, "
            f"above the {full:g} of an item with itself. Give that score on the diagonal, or "
            "scale the similarities to at most 1.",
            row=place[0],
            column=place[1],
        )
    distances = full - similarities
    return np.maximum(distances, 0.0, out=distances)
