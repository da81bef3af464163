"""Rows to place in a job's clusters, from a file or a dataset, read as the job's dataset was."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from dendrocut.data import Points, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.io.cells.references import as_array, match_columns, split_references
from dendrocut.io.cells.table import Table, Upload
from dendrocut.io.cells.typed import floats_among
from dendrocut.io.cells.vectors import is_list, read_vectors
from dendrocut.io.errors import MissingColumnsError
from dendrocut.io.limits import Limits
from dendrocut.io.options import NEW_ROW_OPTIONS, SPELLING, Decimal, ReadingOptions
from dendrocut.io.pipeline import read_file
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.decimals import decimal_of, follow_decimal, suggests_other_mark
from dendrocut.io.tables.new_rows.matching import find_places, match_table
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.io.tables.points import interpret

_Dense = Points | GappedPoints | Mixed
_AS_TEXT: dict[str, Any] = {"kind": "strings", "columns": "*"}


def read_new_rows(
    file: BinaryIO, template: Template, given: Mapping[str, Any], limits: Limits
) -> Upload:
    """`given` has options that override the dataset's.

    A file that is not spelt as the dataset's was, say a CSV after a workbook, gets a second
    reading in which its spelling is guessed.
    """
    meaning = _meaning(template, given)
    spellings = [replace(meaning, **{**_spelling(template), **given}), replace(meaning, **given)]
    faults = []
    for options in dict.fromkeys(spellings):
        try:
            upload = _read(file, template, options, given.get("decimal"), limits)
        except InputError as fault:
            fault.fixes = _usable(fault.fixes)
            faults.append(fault)
        else:
            warnings = [replace(each, fixes=_usable(each.fixes)) for each in upload.warnings]
            return upload._replace(warnings=warnings)
    raise min(faults, key=_misfit)


def match_dataset(upload: Upload, template: Template, given: Mapping[str, Any]) -> Upload:
    """For rows that are already read. What cannot be matched is left for the job to refuse."""
    dataset, data = upload.dataset, upload.dataset.data
    if not isinstance(template.data, _Dense | SparsePoints):
        return upload
    if isinstance(data, SparsePoints):
        return _match_sparse(upload, data, template)
    by_name = bool(dataset.columns and template.columns)
    has_categories = isinstance(template.data, Mixed)
    features = features_of(upload.table) if upload.table else []
    is_plain = all(each.cells is None for each in features) and not upload.reading.get("durations")
    is_ready = isinstance(data, Points) and is_plain and not has_categories
    if (
        not isinstance(data, _Dense)
        or (is_ready and (not by_name or dataset.columns == template.columns))
        or (has_categories and not upload.table)
    ):
        return upload

    table = _as_table(dataset, data, upload.table, by_name=by_name)
    table.reading = {"durations": upload.reading.get("durations", {})}
    table.warnings = [each for each in upload.warnings if each.code != "values_imputed"]
    # Its gaps are filled again from the job's rows, and its numbers keep the mark that they had.
    if upload.reading.get("options", {}).get("missing") == "mean":
        given = {"missing": "mean", **given}
    options = replace(_meaning(template, given), decimal=decimal_of(upload.reading))
    if template.table and not (by_name or has_categories):
        # A dataset's columns stand in the order of the data, and not in that of the job's file.
        template = replace(template, table=replace(template.table, columns=template.features))
    matched = match_table(table, template, options)
    kept = matched.table.rows if matched.table else None
    rows, names = upload.table.rows if upload.table else None, dataset.names
    length = upload.table.length if upload.table and rows is not None else dataset.n
    if kept is not None:
        rows, names = kept if rows is None else rows[kept], names and [names[i] for i in kept]
    return matched._replace(
        dataset=replace(matched.dataset, names=names), table=SourceTable([], rows, length)
    )


def _meaning(template: Template, given: Mapping[str, Any]) -> ReadingOptions:
    """What holds for a file however it is spelt."""
    missing: Any = given.get("missing", template.options.get("missing", "error"))
    transpose = given.get("transpose", template.options.get("transpose") == "true")
    options = ReadingOptions(missing=missing, transpose=transpose)
    # Strings and categories must stay as they are written, even if they look like numbers.
    if template.table and isinstance(template.data, Strings | Mixed):
        return replace(options, **_AS_TEXT)
    return replace(options, kind="strings") if isinstance(template.data, Strings) else options


def _spelling(template: Template) -> dict[str, Any]:
    spelling: dict[str, Any] = {n: v for n, v in template.options.items() if n in SPELLING}
    if not (reading := template.reading):
        return spelling
    found = {"header": reading["header"], "delimiter": reading["delimiter"]}
    # A point is what is assumed where no cell shows the mark.
    return found | spelling | ({"decimal": ","} if reading["decimal"] == "," else {})


def _read(
    file: BinaryIO,
    template: Template,
    options: ReadingOptions,
    decimal: Decimal | None,
    limits: Limits,
    parsing: Mapping[str, Any] | None = None,
) -> Upload:
    """`decimal` is the request's own, and `parsing` has options for the file's parser alone."""

    def to_dataset(table: Table, _: ReadingOptions) -> Upload:
        if not (parsing or options.decimal) and _is_parsed_by_other_mark(table, template):
            layout = {"delimiter": table.reading["delimiter"], "header": table.names is not None}
            return _read(file, template, options, decimal, limits, layout | _AS_TEXT)
        is_nameless = not (template.columns or (template.table and not template.data.sparse))
        meant = replace(options, decimal=decimal)
        if options.transpose or is_nameless:
            return interpret(table, _as_upload(table, template, meant))
        return match_table(table, template, meant)

    as_parsed = replace(options, missing="error", **parsing or {})
    upload = read_file(file, as_parsed, limits, to_dataset)
    if upload.table and not upload.table.columns:
        return upload
    return match_dataset(upload, template, {"missing": options.missing})


def _is_parsed_by_other_mark(table: Table, template: Template) -> bool:
    """The parser of text takes the mark from the first rows, and so may have misread 1,234."""
    return (
        table.reading.get("format") == "table"
        and decimal_of(table.reading) != decimal_of(template.reading)
        and not suggests_other_mark(table, template.reading)
    )


def _as_upload(table: Table, template: Template, options: ReadingOptions) -> ReadingOptions:
    """For a table whose columns are not the job's by name. Its gaps are settled afterwards."""
    if isinstance(template.data, Strings):
        return options
    columns = list(range(len(table.columns)))
    decimal = options.decimal or follow_decimal(table, columns, template.reading)
    options = replace(options, missing="pairwise", decimal=decimal)
    if not options.transpose:
        return options
    excluded = []
    for reference in split_references(template.options.get("exclude"), table.names or []):
        with suppress(InputError):
            excluded += [reference] if match_columns(table, as_array([reference])) else []
    named = template.options.get("name_column")
    if (table.names or []).count(template.name_column or "") == 1:
        named = template.name_column or named
    return replace(options, name_column=named, exclude=as_array(excluded) if excluded else None)


def _as_table(
    dataset: Dataset, data: _Dense, source: SourceTable | None, *, by_name: bool
) -> Table:
    """A dataset's rows: as they were written, wherever its table keeps that."""

    def kept(cells: Cells) -> Cells:
        return cells if not source or source.rows is None else cells.take(source.rows)

    columns = [pa.array(column, from_pandas=True) for column in data.values.T]
    typed = {}
    features = features_of(source) if source else []
    for feature in features:
        if (span := feature.features) and (cells := feature.cells) is not None:
            start, stop = span
            vectors = None if stop - start == 1 and not is_list(cells) else read_vectors(cells)
            parts = [cells] if vectors is None else list(map(pa.array, vectors.T))
            columns[start:stop] = map(kept, parts)
            if (floats := floats_among(feature.original)) is not None:
                typed[start] = np.asarray(kept(floats))
    if not by_name:
        return Table(columns, None, typed=typed)
    others = [each for each in source.columns if each.role != "feature"] if source else []
    others = [each for each in others if each.name not in (dataset.columns or ())]
    names = [*(dataset.columns or ()), *(each.name for each in others)]
    return Table([*columns, *(kept(each.cells) for each in others)], names, typed=typed)


def _match_sparse(upload: Upload, data: SparsePoints, template: Template) -> Upload:
    matrix, warnings, width = data.matrix(), list(upload.warnings), template.data.d or 0
    if upload.dataset.columns and template.columns:
        matrix = matrix[:, find_places(upload.dataset.columns, template.columns, warnings)]
    elif upload.reading.get("format") == "libsvm":
        # Such a file states neither its width nor, if no row has an index 0, where it counts from.
        is_from_zero = template.reading.get("first_index") == 0
        shift = int(is_from_zero and upload.reading.get("first_index") == 1)
        shape = data.n, max(width, data.d + shift)
        matrix = csr_array((data.values, data.columns + shift, data.offsets), shape)
        if shape[1] > width:
            message = f"Entries beyond the job's {width:,} columns were left out."
            warnings.append(Caveat("columns_left_out", message))
            matrix = matrix[:, :width]
    else:
        return upload
    dataset = Dataset(SparsePoints.of(matrix), upload.dataset.names)
    return upload._replace(dataset=dataset, warnings=warnings)


def _usable(fixes: Sequence[Fix]) -> list[Fix]:
    return [fix for fix in fixes if not fix.job and fix.read.keys() <= NEW_ROW_OPTIONS]


def _misfit(fault: InputError) -> float:
    """The reading that came closest has the fault worth telling."""
    if isinstance(fault, MissingColumnsError):
        return fault.count
    return math.inf if fault.column is None else 0
