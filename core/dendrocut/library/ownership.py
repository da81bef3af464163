"""Keeping a result apart from the memory that its caller can still change."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import issparse

from dendrocut.io.cells.numbers import is_text
from dendrocut.io.content import Upload
from dendrocut.io.source_table import Cells


def owned(upload: Upload, given: Any) -> Upload:
    """With a copy of whatever is still a view of `given`, from which the upload was read.

    Called after the fit, so that the copy and the method's working memory are never held together.
    """
    dataset, table, lent = upload.dataset, upload.table, _arrays_in(given)
    arrays = dataset.data.arrays()
    copies = {
        name: array.copy()
        for name, array in arrays.items()
        if any(np.may_share_memory(array, each) for each in lent)
    }
    if copies:
        members: dict[str, Any] = arrays | copies
        dataset = replace(dataset, data=type(dataset.data)(**members))
    if dataset.weights is not None:
        dataset = replace(dataset, weights=dataset.weights.copy())
    if table:
        columns = [
            each._replace(cells=_own(each.cells), original=_own(each.original))
            for each in table.columns
        ]
        table = replace(table, columns=columns)
    return upload._replace(dataset=dataset, table=table)


def _arrays_in(given: Any) -> list[NDArray[Any]]:
    """Those that data can be a view of. A frame's columns are always gathered into a new matrix."""
    if issparse(given):
        members = [*vars(given).values(), *getattr(given, "coords", ())]
        return [each for each in members if isinstance(each, np.ndarray)]
    is_converted = isinstance(given, list | tuple | Mapping) or hasattr(given, "columns")
    return [] if is_converted else [np.asarray(given)]


def _own(cells: Cells | None) -> Cells | None:
    """Arrow takes NumPy's numbers without a copy. Text it must encode, and never changes."""
    if cells is None or is_text(cells):
        return cells
    return pa.concat_arrays(pa.chunked_array(cells).chunks)
