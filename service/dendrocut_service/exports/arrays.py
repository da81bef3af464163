"""Labels and matrices as CSV and npy."""

import csv
import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.runtime.arrays import Indexes

# Spreadsheets run a cell that starts so as a formula. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![-+][0-9.]+\Z)(?:\s*[-+=@]|[\t\r\n])")


def labels_csv(labels: Indexes, names: list[str] | None) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name" if names else "row", "label"])
    firsts = map(_as_text, names) if names else range(len(labels))
    writer.writerows(zip(firsts, labels.tolist(), strict=True))
    return text.getvalue().encode()


def npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def _as_text(name: str) -> str:
    return f"'{name}" if _FORMULA.match(name) else name
