"""New rows that are a dataset already, such as a stored one, in the form of a job's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from dendrocut.data import Points, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.typed import floats_among
from dendrocut.io.cells.vectors import is_list, read_vectors
from dendrocut.io.content import Upload
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.decimals import decimal_of
from dendrocut.io.tables.new_rows.matching import find_places, match_table
from dendrocut.io.tables.new_rows.template import Template, features_of
from dendrocut.io.tables.texts import as_texts

_Dense = Points | GappedPoints | Mixed


def match_dataset(upload: Upload, template: Template, given: Mapping[str, Any]) -> Upload:
    """For rows that are already read. What cannot be matched is left for the job to refuse."""
    dataset, data = upload.dataset, upload.dataset.data
    if template.kind is Strings and upload.table and upload.table.texts:
        return upload._replace(dataset=as_texts(dataset, upload.table))
    if not issubclass(template.kind, _Dense | SparsePoints):
        return upload
    if isinstance(data, SparsePoints):
        return _match_sparse(upload, data, template)
    by_name = bool(dataset.columns and template.columns)
    has_categories = template.kind is Mixed
    is_whole_table = bool(template.plain)
    features = features_of(upload.table) if upload.table else []
    is_plain = all(each.cells is None for each in features) and not upload.reading.get("durations")
    is_ready = isinstance(data, Points) and is_plain and not has_categories
    if (
        not isinstance(data, _Dense)
        or (is_ready and (not by_name or dataset.columns == template.columns))
        or (has_categories and not upload.table and not is_whole_table)
    ):
        return upload

    table = _as_table(dataset, data, upload.table, by_name=by_name)
    table.reading = {"durations": upload.reading.get("durations", {})}
    table.warnings = [each for each in upload.warnings if each.code != "values_imputed"]
    # Its gaps are filled again from the job's rows, and its numbers keep the mark that they had.
    if upload.reading.get("options", {}).get("missing") == "mean":
        given = {"missing": "mean", **given}
    missing = given.get("missing", template.options.get("missing", "keep"))
    options = ReadingOptions(missing=missing, decimal=decimal_of(upload.reading))
    if is_whole_table and upload.table and not by_name:
        table = _in_file_order(table, upload.table)
    elif template.table and not (by_name or has_categories):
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


def _in_file_order(table: Table, source: SourceTable) -> Table:
    """With the rest of a table whose columns have no names."""
    columns = []
    for each in source.columns:
        columns += (
            table.columns[slice(*each.features)] if each.features else [source.kept(each.cells)]
        )
    return replace(table, columns=columns, typed={})


def _match_sparse(upload: Upload, data: SparsePoints, template: Template) -> Upload:
    matrix, warnings, width = data.matrix(), list(upload.warnings), template.d or 0
    if upload.dataset.columns and template.columns:
        matrix = matrix[:, find_places(upload.dataset.columns, template.columns, warnings)]
    elif upload.reading.get("first_index") is not None:
        # libsvm states neither its width nor, if no row has an index 0, where it counts from.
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
