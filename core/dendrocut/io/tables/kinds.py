"""From a table to the kind that is asked for."""

from contextlib import suppress
from dataclasses import replace

import pyarrow as pa

from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.io.cells.numbers import is_read_in_place
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Upload
from dendrocut.io.options import SPELLING, ReadingOptions
from dendrocut.io.tables.matrices import (
    AS_DISTANCES,
    AS_SIMILARITIES,
    are_similarities,
    distances_of,
    interpret_matrix,
    is_half_filled,
)
from dendrocut.io.tables.pairs import find_ends, interpret_pairs, pair_fixes
from dendrocut.io.tables.points import interpret

MATRIX_KINDS = ("distances", "condensed_distances")
_FEWEST_SIMILAR = 3


def from_table(table: Table, options: ReadingOptions) -> Upload:
    if options.kind == "pairs":
        return interpret_pairs(table, options)
    if options.kind in MATRIX_KINDS or (not options.kind and is_half_filled(table)):
        return interpret_matrix(table, options)
    _refuse_similarity(table, options)
    # In place, so that the copy below does not keep the chunks as well as the joined column.
    for column, cells in enumerate(table.columns):
        if isinstance(cells, pa.ChunkedArray) and is_read_in_place(cells):
            table.columns[column] = cells.combine_chunks()
    if options.kind or options.given() - SPELLING - {"header", "transpose"}:
        return interpret(table, options)
    # A copy, since interpreting may rewrite the table.
    original = replace(table, columns=list(table.columns), warnings=[])
    upload = interpret(table, options)
    warnings = matrix_warnings(upload.dataset)
    if warnings:
        warnings = [_with_working_fixes(each, original, options) for each in warnings]
    elif not options.transpose and (ends := find_ends(original)):
        warnings = _pair_warnings(original, ends, options)
    return upload._replace(warnings=[*warnings, *upload.warnings])


def _refuse_similarity(table: Table, options: ReadingOptions) -> None:
    if options.similarity:
        fixes = [AS_SIMILARITIES] if _works(AS_SIMILARITIES, table, options) else []
        if not fixes and (ends := find_ends(table)):
            fixes = pair_fixes(table, ends, options)
        raise stray_similarity(fixes)


def stray_similarity(fixes: list[Fix]) -> InputError:
    message = "The option `similarity` applies only where `kind` is distances or pairs."
    return InputError(message, fixes=fixes)


def matrix_warnings(dataset: Dataset) -> list[Caveat]:
    data = dataset.data
    if not isinstance(data, Points) or data.n != data.d:
        return []
    if found := [each for each in data.warnings() if each.code == "looks_like_distances"]:
        with suppress(InputError):
            distances_of(data.values, ReadingOptions())
            return [replace(found[0], fixes=[AS_DISTANCES])]
    if data.n < _FEWEST_SIMILAR or not are_similarities(data.values):
        return []
    message = (
        "The table is square, symmetric and greatest on its diagonal, like a matrix of "
        "similarities, but its rows are clustered as points."
    )
    return [Caveat("looks_like_similarities", message, [AS_SIMILARITIES])]


def _pair_warnings(table: Table, ends: tuple[int, int], options: ReadingOptions) -> list[Caveat]:
    message = (
        f"Columns {ends[0]} and {ends[1]} name the same items, as in a list of pairs, but each "
        "row is clustered as a point."
    )
    return [Caveat("looks_like_pairs", message, pair_fixes(table, ends, options))]


def _with_working_fixes(warning: Caveat, table: Table, options: ReadingOptions) -> Caveat:
    return replace(warning, fixes=[fix for fix in warning.fixes if _works(fix, table, options)])


def _works(fix: Fix, table: Table, options: ReadingOptions) -> bool:
    fixed = replace(options, kind="distances", similarity="similarity" in fix.read)
    with suppress(InputError):
        interpret_matrix(replace(table, warnings=[]), fixed)
        return True
    return False
