"""The user's table, given back with each row's cluster."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, GappedPoints, Mixed, Points, PointSets, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.cells.numbers import WHOLE_BELOW
from dendrocut.io.source_table import Cells, Column
from dendrocut.io.write.formats.cells import as_text, joined
from dendrocut.io.write.formats.delimited import csv
from dendrocut.io.write.formats.html import preview
from dendrocut.io.write.formats.parquet import numbered, parquet, portable
from dendrocut.io.write.formats.xlsx import xlsx
from dendrocut.io.write.output import Output
from dendrocut.io.write.result import Result
from dendrocut.runtime.arrays import Floats

TableFormat = Literal["csv", "xlsx", "parquet"]


class LabeledTable(Output):
    """Every row and column that was given, and then `cluster`. A notebook shows its first rows."""

    formats = get_args(TableFormat)

    def __init__(
        self, result: Result, k: int | None, height: float | None, details: Mapping[str, Cells]
    ) -> None:
        labels = pa.array(result.partition(k, height).row_numbers)
        self._table = _labelled(result, {"cluster": labels, **details})

    def to_arrow(self) -> pa.Table:
        """The table in memory, with the columns that its Parquet file has.

        Returns
        -------
        pyarrow.Table
            Its `to_pandas()` gives a data frame, and so does `polars.from_arrow`.

        Examples
        --------
        >>> dendrocut.cluster({"x": [0, 1, 9]}, "single", k=2).table().to_arrow().to_pydict()
        {'x': [0, 1, 9], 'cluster': [0, 0, 1]}
        """
        return portable(self._table)

    def _write(self, format: str) -> bytes:
        return {"csv": csv, "xlsx": xlsx, "parquet": parquet}[format](self._table)

    def _repr_html_(self) -> str:
        return preview(self._table)


def _labelled(result: Result, added: Mapping[str, Cells]) -> pa.Table:
    """The `added` columns come last and keep their names: a user's `cluster` is `cluster_1`."""
    dataset, source = result.dataset(), result.source_table()
    if source:
        columns = [
            (
                each.name,
                column_cells(each, dataset.data) if each.original is None else each.original,
            )
            for each in source.columns
        ]
    else:
        columns = list(_of_dataset(replace(dataset, names=result.row_names())))
    if source and source.rows is not None:
        places = np.full(len(columns[0][1]), -1)
        places[source.rows] = np.arange(result.n)
        taken = pa.array(places, mask=places < 0)
        added = {name: cells.take(taken) for name, cells in added.items()}
    names = [name for name, _ in columns]
    names = [numbered(name, set(names)) if name in added else name for name in names]
    return pa.table([*(cells for _, cells in columns), *added.values()], [*names, *added])


def column_cells(column: Column, data: Data) -> Cells:
    """As they were read or, where the table left that to the data, from there."""
    if column.cells is not None:
        return column.cells
    if isinstance(data, SparsePoints):
        return _entries(data, None)
    assert column.features is not None
    assert isinstance(data, (Points, GappedPoints, Mixed))
    values = data.columns(slice(*column.features))
    if values.shape[1] == 1:
        return _numbers(values[:, 0])
    return _vectors(values)


def _of_dataset(dataset: Dataset) -> Iterator[tuple[str, Cells]]:
    """For data that came as no table."""
    data = dataset.data
    if dataset.names:
        yield "name", pa.array(dataset.names, pa.string())
    if isinstance(data, (Points, GappedPoints, Mixed)):
        for column, name in enumerate(dataset.columns or map(str, range(data.d))):
            yield name, _numbers(data.columns(slice(column, column + 1))[:, 0])
    elif isinstance(data, SparsePoints):
        yield "features", _entries(data, dataset.columns)
    elif isinstance(data, Strings):
        yield "text", string_cells(data)
    elif isinstance(data, PointSets):
        yield "points", pa.LargeListArray.from_arrays(data.offsets, _vectors(data.values))
    elif not dataset.names:
        yield "row", pa.array(np.arange(data.n))
    if dataset.weights is not None:
        yield "weight", _numbers(dataset.weights)


def _numbers(values: Floats) -> Cells:
    """As integers if all are whole."""
    cells = pa.array(np.ascontiguousarray(values), from_pandas=True)
    for sample in values[:100], values:
        if not (
            np.isnan(sample) | ((sample == np.trunc(sample)) & (np.abs(sample) < WHOLE_BELOW))
        ).all():
            return cells
    return pc.cast(cells, pa.int64())


def _vectors(values: Floats) -> Cells:
    offsets = np.arange(len(values) + 1) * values.shape[1]
    return pa.LargeListArray.from_arrays(offsets, pa.array(values.ravel(), from_pandas=True))


def _entries(data: SparsePoints, columns: list[str] | None) -> Cells:
    """Each row as `column:value` pairs, so that its zeros take no room."""
    slots = pa.array(data.columns)
    keys = pa.array(columns, pa.string()).take(slots) if columns else as_text(slots)
    entries = joined(keys, ":", as_text(pa.array(data.values)))
    return pc.binary_join(pa.ListArray.from_arrays(data.offsets.astype(np.int32), entries), " ")
