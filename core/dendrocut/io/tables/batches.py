"""Columns of text end to end, so that a wide table takes few calls of Arrow."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table
from dendrocut.io.source_table import Cells

_CELLS_PER_BATCH = 1 << 16


class Batch(NamedTuple):
    columns: list[int]
    cells: Cells

    def by_column(self, flat: Any) -> NDArray[Any]:
        """A value for each cell, as a row for each column."""
        return np.asarray(flat).reshape(len(self.columns), -1)


def text_batches(table: Table, columns: Iterable[int]) -> Iterator[Batch]:
    texts = [column for column in columns if is_text(table.columns[column])]
    step = 1 + _CELLS_PER_BATCH // len(table.columns[0])
    for start in range(0, len(texts), step):
        some = texts[start : start + step]
        arrays = [table.columns[column] for column in some]
        chunks = [chunk for cells in arrays for chunk in getattr(cells, "chunks", [cells])]
        yield Batch(some, pa.concat_arrays(chunks) if len(some) > 1 else arrays[0])
