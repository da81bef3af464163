"""From what Python programs hold to datasets, by the rules that the service has for files."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from dendrocut.data import Data, Distances, Points, SparsePoints, Strings, as_floats
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.io.cells.arrow import table_of_array
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Upload
from dendrocut.io.limits import Limits
from dendrocut.io.options import MEANING, ReadingOptions
from dendrocut.io.read.frames import plain_cell, table_of_frame
from dendrocut.io.source_table import Cells
from dendrocut.io.tables.datasets import keeps_gaps, pairs_of
from dendrocut.io.tables.kinds import from_table, matrix_warnings
from dendrocut.io.tables.new_rows.files import match, readings
from dendrocut.io.tables.new_rows.matching import match_table
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.library.files import File, is_file, opened
from dendrocut.runtime.warning import warn_caller

Rows = ArrayLike | Iterable[Any]


def as_data(data: Rows, metric: str | None) -> Data:
    """All of it as it is: no column is left out, and no gap is settled."""
    rows = _rows(data)
    if issparse(rows):
        return pairs_of(rows) if metric == "precomputed" else SparsePoints.of(rows)
    if metric == "precomputed":
        distances = as_floats(rows, "distances")
        return Distances.of_condensed(distances) if distances.ndim == 1 else Distances.of(distances)
    return (
        Strings.of(["" if _is_missing(each) else each for each in rows])
        if _are_strings(rows)
        else Points.of(rows)
    )


def read_rows(
    data: Rows | File, metric: str | None, options: ReadingOptions, *, is_final: bool = True
) -> Upload:
    """Unless the reading `is_final`, an earlier clustering will overrule what it guesses."""
    if is_file(data):
        from dendrocut.io import pipeline  # Only here, so that others do not wait for its parsers.

        kind = options.kind or ("distances" if metric == "precomputed" else None)
        with opened(data) as file:
            return pipeline.read_file(file, replace(options, kind=kind), Limits())
    options.allow_only(MEANING | {"decimal"}, "data that is no file")
    rows = _rows(data) if metric == "precomputed" else _as_column(_rows(data))
    if issparse(rows) or _are_strings(rows):
        plain = as_data(rows, metric)
        said = {"kind"} if options.kind == plain.kind else set()
        options.allow_only(said, "a sparse matrix" if issparse(rows) else "a list of strings")
        return Upload(Dataset(plain), {})
    if (table := table_of_frame(rows)) is None and not options.given():
        try:
            dataset = Dataset(as_data(rows, metric))
        except InputError as error:
            is_gap = error.row is not None and metric != "precomputed"
            if not (is_gap and keeps_gaps(as_floats(rows, "values"), options)):
                raise
        else:
            return Upload(dataset, {}, matrix_warnings(dataset))
    if metric == "precomputed" and not options.kind:
        options = replace(options, kind="distances")
    if table is None:
        if options.kind in ("distances", "condensed_distances") and np.ndim(rows) == 1:
            rows, options = np.reshape(rows, (-1, 1)), replace(options, kind="condensed_distances")
        table = table_of_array(rows)
    upload = from_table(table, options)
    if is_final and not options.given():
        _warn_of_unused_numbers(table, upload.reading)
    return upload._replace(reading=upload.reading | {"options": options.as_query()})


def with_weights(upload: Upload, weights: ArrayLike) -> Upload:
    """There is one for each row that was given, dropped ones too."""
    values = as_floats(weights, "weights").ravel()
    if upload.table and upload.table.rows is not None:
        if len(values) != (count := upload.table.length):
            raise InputError(f"`weights` has {len(values)} entries, but the data has {count} rows.")
        values = values[upload.table.rows]
    return upload._replace(dataset=replace(upload.dataset, weights=values))


def read_new_rows(data: Rows | File, template: Template, given: Mapping[str, Any]) -> Upload:
    """In the form of the known rows. `given` has the options in which they differ from those."""
    if is_file(data):
        from dendrocut.io import pipeline

        with opened(data) as file:
            return pipeline.read_new_rows(file, template, given, Limits())
    ReadingOptions(**given).allow_only(MEANING | {"decimal"}, "data that is no file")
    options = readings(template, given)[-1]
    rows = _as_column(_rows(data)) if template.d == 1 else _rows(data)
    table = table_of_frame(rows)
    is_plain = not (template.table or options.given()) or issparse(rows) or _are_strings(rows)
    if table is None and is_plain:
        return Upload(Dataset(as_data(rows, None)), {})
    table = table or table_of_array(rows)
    if options.transpose:
        return match(table, template, options, options, options.decimal, Limits())
    return match_table(table, template, options)


def unmasked(data: Any) -> Any:
    """With NaN for what a masked array hides, which NumPy's conversions would bring back."""
    is_masked = np.ma.isMaskedArray(data)
    return np.where(np.ma.getmaskarray(data), np.nan, data.data) if is_masked else data


def _warn_of_unused_numbers(table: Table, reading: Mapping[str, Any]) -> None:
    """A frame of nothing but numbers may well be meant as a matrix, with no column left out."""
    unused = {*reading.get("left_out", ()), reading.get("name_column")}
    own = [c for c in range(len(table.columns)) if table.marks.get(c) not in ("name", "meta")]
    columns = [column for column in own if column in unused]
    if columns and all(_are_numbers(table.columns[column]) for column in columns):
        message = (
            f"Columns of numbers were taken for ids or categories, and are not clustered: "
            f"{table.listed(columns)}. To cluster every column, give `data.to_numpy()`. "
            "To leave these out without this warning, name them in `exclude`."
        )
        warn_caller(message)


def _are_numbers(cells: Cells) -> bool:
    """The first few are tried alone, since a cast that fails is slow to say so."""
    try:
        return not any(
            each.cast(pa.float64(), safe=False).null_count for each in (cells[:100], cells)
        )
    except pa.ArrowException:
        return False


def _rows(data: Any) -> Any:
    """Something that can be read twice."""
    if isinstance(data, str | bytes | PathLike):
        raise InputError("The data is one string or path. Give a list, or call `cluster`.")
    if isinstance(data, Iterator):
        return list(data)
    if not issparse(data) and (not isinstance(data, Sized) or getattr(data, "ndim", 1) == 0):
        advice = "Collect it first." if hasattr(data, "collect") else "Give an array or a frame."
        raise InputError(f"Data of the type {type(data).__name__} has no rows. {advice}")
    if isinstance(data, pa.Array | pa.ChunkedArray) and _are_strings(data[:1000].to_pylist()):
        return data.to_pylist()
    if hasattr(data, "to_frame") and not (np.isscalar(next(iter(data), 0)) or _are_strings(data)):
        return [np.asarray(cell) for cell in data]  # A series of vectors.
    return unmasked(data)


def _as_column(rows: Any) -> Any:
    """A series of numbers is one column, where a flat array might as well be one row."""
    is_series = hasattr(rows, "to_frame") and not _are_strings(rows)
    return np.asarray(rows)[:, None] if is_series else rows


def _are_strings(rows: Any) -> bool:
    is_table = hasattr(rows, "columns") or isinstance(rows, Mapping) or issparse(rows)
    present = () if is_table else (each for each in rows if not _is_missing(each))
    return isinstance(next(iter(present), None), str)


def _is_missing(cell: object) -> bool:
    """Among strings, it is an empty one."""
    return plain_cell(cell) is None
