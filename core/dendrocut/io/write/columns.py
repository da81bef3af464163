"""The columns of the user's table as Arrow cells, wherever they are kept."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, GappedPoints, Mixed, Points, PointSets, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.cells.numbers import WHOLE_BELOW
from dendrocut.io.source_table import Cells, Column
from dendrocut.io.write.formats.cells import as_text, joined
from dendrocut.runtime.arrays import Floats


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


def dataset_columns(dataset: Dataset) -> Iterator[tuple[str, Cells]]:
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
