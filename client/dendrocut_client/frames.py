"""pandas and Polars frames as Arrow tables, and the service's table as a pandas frame."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

_LINK_KINDS = ("pairs", "edges")


def arrow_table(frame: Any, weights: NDArray[Any] | None) -> tuple[Any, dict[str, str]]:
    """Its columns, any weights, and then its index; and the option that names the weights.

    The table says how many columns are the index, and by that the service knows it for a frame.
    """
    import pyarrow as pa

    index = []
    if _is_pandas(frame):
        columns = [(name_of(label), _of_pandas(cells, label)) for label, cells in frame.items()]
        for level in map(frame.index.get_level_values, range(_sent_levels(frame.index))):
            index.append(("" if level.name is None else name_of(level.name), _of_pandas(level, "")))
    else:
        frame = frame.collect() if hasattr(type(frame), "collect") else frame
        table = frame.to_arrow() if hasattr(frame, "to_arrow") else pa.table(frame)
        columns = list(zip(table.column_names, table.columns, strict=True))
    options = {}
    if weights is not None:
        if len(weights) != len(frame):
            raise ValueError(f"There are {len(weights)} weights for {len(frame)} rows.")
        options["weight_column"] = f"[{len(columns)}]"
        columns.append(
            (_unused("weight", [name for name, _ in columns + index]), pa.array(weights))
        )
    # Parquet keeps only text as categories.
    arrays = [
        cells.cast(pa.string()).dictionary_encode() if pa.types.is_dictionary(cells.type) else cells
        for _, cells in columns + index
    ]
    names = [name for name, _ in columns + index]
    return pa.table(arrays, names, metadata={"dendrocut.index_levels": str(len(index))}), options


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
    added = list(frame.columns).index("cluster")
    own = added - _sent_levels(index)
    return frame.iloc[:, [*range(own), *range(added, frame.shape[1])]].set_axis(index)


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


def _sent_levels(index: Any) -> int:
    """A `RangeIndex` holds no values."""
    return 0 if hasattr(index, "step") else int(index.nlevels)


def _of_pandas(values: Any, label: object) -> Any:
    """What Arrow has no type for goes as text, such as periods, or numbers among words."""
    import pyarrow as pa

    if values.dtype.kind == "c":
        raise ValueError(f"The column {label!r} holds complex numbers.")
    if values.dtype.name == "category":
        return pa.array(values.astype("string"), pa.string()).dictionary_encode()
    with suppress(pa.ArrowException, OverflowError, TypeError):
        is_sparse = hasattr(values.dtype, "fill_value")
        cells = pa.array(np.asarray(values) if is_sparse else values, from_pandas=True)
        if not isinstance(cells.type, pa.BaseExtensionType):
            return cells
    return pa.array(values.astype("string"))


def _unused(name: str, taken: Sequence[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name
