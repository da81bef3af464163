"""What the sparse formats are read into. SciPy trusts indexes, so they are checked first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from dendrocut.data import as_floats
from dendrocut.data.errors import InputError


def checked_shape(shape: Sequence[int] | NDArray[Any]) -> tuple[int, int]:
    if len(shape) != 2 or not all(0 < side < 2**63 and side % 1 == 0 for side in shape):
        raise InputError("A sparse matrix's shape is its numbers of rows and columns, from 1 up.")
    return int(shape[0]), int(shape[1])


def from_coordinates(
    shape: tuple[int, int], rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]
) -> Any:
    _require_one_each(values, rows, columns)
    places = _indexes(rows, shape[0], "the rows"), _indexes(columns, shape[1], "the columns")
    return coo_array((as_floats(values, "values"), places), shape)


def from_compressed_rows(
    shape: tuple[int, int], indptr: NDArray[Any], indices: NDArray[Any], values: NDArray[Any]
) -> Any:
    _require_one_each(values, indices)
    if indptr.shape != (shape[0] + 1,):
        raise InputError(
            f"`indptr` has {indptr.size} entries, but the matrix's shape needs {shape[0] + 1}."
        )
    offsets = _indexes(indptr, len(values) + 1, "`indptr`")
    if offsets[0] or offsets[-1] != len(values) or (np.diff(offsets) < 0).any():
        raise InputError(f"`indptr` must rise from 0 to the number of values, {len(values)}.")
    columns = _indexes(indices, shape[1], "`indices`")
    return csr_array((as_floats(values, "values"), columns, offsets), shape)


def _require_one_each(values: NDArray[Any], *indexes: NDArray[Any]) -> None:
    for each in indexes:
        if values.ndim != 1 or each.shape != values.shape:
            raise InputError(
                f"The sparse matrix has {values.size} values and {each.size} indices. "
                "Give flat lists, with one index for each value."
            )


def _indexes(given: NDArray[Any], bound: int, name: str) -> NDArray[Any]:
    if given.dtype.kind not in "iuf":
        raise InputError(f"In the sparse matrix, {name} must be whole numbers.")
    usable = (given >= 0) & (given < bound)
    if given.dtype.kind == "f":
        usable &= given == np.floor(given)
    if not usable.all():
        slot = int(usable.argmin())
        raise InputError(
            f"Entry {slot} of {name} is {given[slot]:g}, not a whole number from 0 to {bound - 1}."
        )
    return given.astype(np.int32 if bound < 2**31 else np.int64, copy=False)
