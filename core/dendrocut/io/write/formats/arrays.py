"""Figures by row, and matrices, as CSV and npy."""

import csv
import io
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.io.write.formats.delimited import without_formulas
from dendrocut.runtime.arrays import Indexes


def rows_csv(ids: list[str] | range | Indexes, **columns: NDArray[Any]) -> bytes:
    """Rows go by their names, or else by their numbers in the uploaded table."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name" if isinstance(ids, list) else "row", *columns])
    firsts = without_formulas(pa.array(ids)) if isinstance(ids, list) else np.asarray(ids)
    writer.writerows(zip(*(each.tolist() for each in (firsts, *columns.values())), strict=True))
    return text.getvalue().encode()


def npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()
