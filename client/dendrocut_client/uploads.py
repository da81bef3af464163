"""Python's kinds of data, each as a file that the service reads without loss.

pandas, Polars and SciPy are recognised by their objects' members, so none has to be installed.
"""

import io
import os
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dendrocut_client.bodies import Body, file_body, json_body, npy_body, scratch_file
from dendrocut_client.frames import arrow_table


class _Shaped(Protocol):
    """A frame or a sparse matrix."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Data = ArrayLike | _Shaped | Sequence[str] | Mapping[str, Any] | os.PathLike[str] | IO[Any]
"""A `str` is a path, `bytes` are a file's content, and a mapping is a dataset's JSON form."""

_Encoded = tuple[Body, dict[str, Any]]


@contextmanager
def encoded(
    data: Data,
    options: Mapping[str, Any],
    weights: ArrayLike | None = None,
) -> Iterator[_Encoded]:
    """The body of an upload or of new rows, and the options with which to read it."""
    with ExitStack() as cleanup:
        row_weights = None if weights is None else np.asarray(weights, np.float64).ravel()
        # A frame goes first, since its columns pass for members.
        if hasattr(type(data), "columns"):
            table, query = arrow_table(data, row_weights)
            yield _parquet(table, cleanup), {**options, **query}
        else:
            yield _encode(data, dict(options), row_weights, cleanup)


def _encode(
    data: Any, options: dict[str, Any], weights: NDArray[Any] | None, cleanup: ExitStack
) -> _Encoded:
    if isinstance(data, str | os.PathLike):
        data = cleanup.enter_context(Path(data).open("rb"))  # noqa: SIM115
    elif isinstance(data, bytes | bytearray):
        data = io.BytesIO(data)
    if hasattr(type(data), "tocsr"):
        return _sparse(data, options, weights, cleanup)
    if isinstance(data, Mapping):
        return _object(data, options, weights)
    if hasattr(data, "__len__") or not hasattr(data, "read"):
        return _array(data, options, weights)
    _refuse_weights(weights)
    return file_body(data, cleanup), options


def _refuse_weights(weights: NDArray[Any] | None) -> None:
    if weights is not None:
        raise ValueError("The weights of a file or of records are a column. Give its name.")


def _object(
    fields: Mapping[str, Any], options: dict[str, Any], weights: NDArray[Any] | None
) -> _Encoded:
    """JSON, which has a place for weights beside any kind of data."""
    if options.get("kind") in fields:
        del options["kind"]
    return json_body({**fields} if weights is None else {**fields, "weights": weights}), options


def _array(data: Any, options: dict[str, Any], weights: NDArray[Any] | None) -> _Encoded:
    if isinstance(data, Iterator):
        data = list(data)
    if hasattr(data, "to_pylist"):
        data = data.to_pylist()
    first = next((each for each in data if not _is_missing(each)), None)
    if isinstance(first, Mapping):
        _refuse_weights(weights)
        return json_body(list(data)), options
    # Before NumPy would pad each to the longest, and make text of any number among them.
    if isinstance(first, str):
        strings = ["" if _is_missing(each) else each for each in data]
        return _object({"strings": strings}, options, weights)
    if hasattr(data, "to_frame") and isinstance(first, Sized):
        data = list(data)  # A series of vectors.
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    try:
        array = np.asarray(data)
        array = array.astype(np.float64) if array.dtype.kind in "OSU" else array
    except (ValueError, TypeError) as error:
        raise ValueError(f"The rows must be numbers, and of one length: {error}") from None
    if weights is None:
        return npy_body(array), options
    if (kind := options.get("kind", "points")) != "points":
        field = "condensed_distances" if array.ndim == 1 and kind == "distances" else kind
        return _object({field: array}, options | {"kind": field}, weights)
    if len(weights) != len(array):
        raise ValueError(f"There are {len(weights)} weights for {len(array)} rows.")
    weighted = np.column_stack([array, weights])
    return npy_body(weighted), options | {"weight_column": weighted.shape[1] - 1}


def _is_missing(cell: object) -> bool:
    is_nan = isinstance(cell, float | np.floating) and np.isnan(cell)
    return cell is None or is_nan or type(cell).__name__ == "NAType"


def _sparse(
    matrix: Any, options: dict[str, Any], weights: NDArray[Any] | None, cleanup: ExitStack
) -> _Encoded:
    rows = matrix.tocsr()
    parts = {"shape": rows.shape, "indptr": rows.indptr, "indices": rows.indices}
    if weights is not None:
        return _object({"sparse": parts | {"values": rows.data}}, options, weights)
    file = scratch_file(cleanup)
    np.savez(file, format=b"csr", data=rows.data, **parts)
    file.seek(0)
    return file_body(file, cleanup), options


def _parquet(table: Any, cleanup: ExitStack) -> Body:
    from pyarrow import parquet

    file = scratch_file(cleanup)
    parquet.write_table(table, file)
    file.seek(0)
    return file_body(file, cleanup)
