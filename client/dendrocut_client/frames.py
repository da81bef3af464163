"""pandas and Polars frames as Arrow tables, and the service's table as a pandas frame."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

_MATRIX_KINDS = ("distances", "condensed_distances")
_LINK_KINDS = ("pairs", "edges")


def arrow_table(
    frame: Any, options: Mapping[str, Any], weights: NDArray[Any] | None, *, is_new: bool
) -> tuple[Any, dict[str, Any]]:
    """The table, and the options with which to read it.

    Durations are seconds, except in new rows, which the service converts to the job's unit.
    """
    import pyarrow as pa

    options = dict(options)
    if _is_pandas(frame):
        table = _of_pandas(frame, options)
    else:
        frame = frame.collect() if hasattr(type(frame), "collect") else frame
        table = frame.to_arrow() if hasattr(frame, "to_arrow") else pa.table(frame)
    for place, (field, cells) in enumerate(zip(table.schema, table.columns, strict=True)):
        if pa.types.is_dictionary(field.type):  # Parquet marks only text as categories.
            table = table.set_column(place, field.name, cells.cast(pa.string()).dictionary_encode())
        elif pa.types.is_duration(field.type) and not is_new:
            seconds = cells.to_numpy() / np.timedelta64(1, "s")
            table = table.set_column(place, field.name, pa.array(seconds, from_pandas=True))
    if weights is not None:
        if len(weights) != len(table):
            raise ValueError(f"There are {len(weights)} weights for {len(table)} rows.")
        options["weight_column"] = _unused("weight", table.column_names)
        place = frame.shape[1] if _is_pandas(frame) else table.num_columns
        table = table.add_column(place, options["weight_column"], pa.array(weights))
    return table, options


def row_index(data: Any, options: Mapping[str, Any]) -> "pd.Index | None":
    """A pandas frame's index, if its rows are the items."""
    is_transposed = options.get("transpose") in (True, "true")
    has_items = not is_transposed and options.get("kind") not in _LINK_KINDS
    return data.index if has_items and _is_pandas(data) else None


def labelled_frame(parquet: bytes, index: "pd.Index | None") -> "pd.DataFrame":
    """With the `row_index` back in place, since pandas aligns rows by it without a word."""
    try:
        import pandas as pd
    except ImportError:
        raise ImportError(
            "table() needs pandas. Install it, or call save('table', 'table.parquet')."
        ) from None
    frame = pd.read_parquet(io.BytesIO(parquet))
    if frame["cluster"].hasnans:
        frame = frame.astype({"cluster": "Int32"})
    if index is None or len(index) != len(frame):
        return frame
    last = frame.shape[1] - 1
    own = last - (0 if _only_counts(index) else index.nlevels)
    return frame.iloc[:, [*range(own), last]].set_axis(index)


def column_list(columns: Iterable[object], data: Any) -> str | None:
    """As a JSON array. A whole number is a column's place, unless the data has it as a label."""
    first = data[0] if isinstance(data, list | tuple) and data else data
    labels = set(first) if isinstance(first, Mapping) or _is_pandas(first) else set()
    references = [
        int(each)
        if isinstance(each, Integral) and not isinstance(each, bool) and each not in labels
        else name_of(each)
        for each in columns
    ]
    return json.dumps(references, ensure_ascii=False, separators=(",", ":")) if references else None


def name_of(label: object) -> str:
    """A column's label as a header would spell it."""
    return (" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).strip()


def _is_pandas(data: Any) -> bool:
    return hasattr(type(data), "iloc") and hasattr(type(data), "columns")


def _only_counts(index: Any) -> bool:
    """As at first, or after filtering. Sent, it would displace a column of names."""
    return bool(index.names == [None] and index.dtype.kind in "iu")


def _of_pandas(frame: Any, options: dict[str, Any]) -> Any:
    """An index that does more than count names the rows. It goes last, to move no other column."""
    import pyarrow as pa

    columns = list(map(name_of, frame.columns))
    frame = frame.set_axis(columns, axis=1)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "c":
            raise ValueError(f"The column {columns[place]!r} holds complex numbers.")
        if dtype.kind == "O" or not isinstance(dtype, np.dtype):
            frame.isetitem(place, _for_arrow(frame.iloc[:, place]))
    if _only_counts(frame.index) or options.get("kind") in _LINK_KINDS:
        return pa.Table.from_pandas(frame, preserve_index=False)
    names: list[str] = []
    for name in frame.index.names:
        names.append(_unused("index" if name is None else str(name), [*columns, *names]))
    if len(names) == 1:
        frame = frame.set_axis(_of_one_type(frame.index))
        if options.get("kind") not in _MATRIX_KINDS:
            options.setdefault("name_column", names[0])
    return pa.Table.from_pandas(frame.rename_axis(index=names), preserve_index=True)


def _for_arrow(cells: Any) -> Any:
    """Arrow has no sparse columns, and would hold periods as their ordinals."""
    if hasattr(cells, "sparse"):
        return cells.sparse.to_dense()
    if hasattr(cells, "cat"):
        return cells.astype("string").astype("category")
    if cells.dtype.name.startswith(("period", "interval")):
        return cells.astype("string")
    return _of_one_type(cells)


def _of_one_type(cells: Any) -> Any:
    """Numbers among text, as a spreadsheet leaves them, go as text for the service to judge."""
    import pyarrow as pa

    try:
        pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return cells.astype("string")
    return cells


def _unused(name: str, taken: Sequence[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name
