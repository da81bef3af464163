"""Figures by row, and matrices, as CSV and npy."""

import csv
import io
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.io.source_table import Cells
from dendrocut.io.write.formats.delimited import without_formulas
from dendrocut.runtime.arrays import Indexes


def rows_csv(ids: list[str] | range | Indexes, **columns: NDArray[Any] | Cells | None) -> bytes:
    """Rows go by their names, or else by their numbers in the uploaded table.

    A column is an array of figures or Arrow's cells of text, and one that is None is left out.
    """
    given = {
        name: cells if isinstance(cells, np.ndarray) else without_formulas(cells.cast(pa.string()))
        for name, cells in columns.items()
        if cells is not None
    }
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name" if isinstance(ids, list) else "row", *given])
    firsts = without_formulas(pa.array(ids)) if isinstance(ids, list) else np.asarray(ids)
    writer.writerows(zip(*(each.tolist() for each in (firsts, *given.values())), strict=True))
    return text.getvalue().encode()


def npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()
