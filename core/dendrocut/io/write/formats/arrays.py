"""Labels and matrices as CSV and npy."""

import csv
import io
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.io.write.formats.delimited import without_formulas
from dendrocut.runtime.arrays import Indexes


def labels_csv(labels: Indexes, names: list[str] | None, table_rows: Indexes | None) -> bytes:
    """Rows go by their names, or else by their numbers in the uploaded table."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name" if names else "row", "label"])
    rows = range(len(labels)) if table_rows is None else table_rows.tolist()
    firsts = without_formulas(pa.array(names)).to_pylist() if names else rows
    writer.writerows(zip(firsts, labels.tolist(), strict=True))
    return text.getvalue().encode()


def npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()
