"""A table's cells as text."""

from collections.abc import Callable, Mapping

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.cells.arrow import readable
from dendrocut.io.source_table import Cells
from dendrocut.runtime.arrays import Floats, Indexes


def flattened(table: pa.Table) -> pa.Table:
    """With text for what a spreadsheet has no type for, such as bytes and records."""
    columns = [cells if _is_written(cells.type) else readable(cells) for cells in table.columns]
    return pa.table(columns, table.column_names)


def _is_written(kind: pa.DataType) -> bool:
    """Whether the writers take this type as it is. Vectors and sets of points are large lists."""
    if pa.types.is_large_list(kind):
        inner = kind.value_type
        return (
            _is_written(inner)
            if pa.types.is_large_list(inner)
            else bool(pa.types.is_floating(inner))
        )
    return bool(pa.types.is_decimal(kind) or pa.types.is_temporal(kind) or pa.types.is_union(kind))


def title_cells(numbers: Indexes, titles: Mapping[int, str]) -> Cells | None:
    """Each row's title by its cluster's number, null if that has none. None without any titles."""
    if not titles:
        return None
    places = pc.index_in(pa.array(numbers), pa.array(list(titles), pa.int32()))
    return pa.array(list(titles.values()), pa.large_string()).take(places)


def by_type(write: Callable[[Cells, str], Cells], mixed: Cells) -> Cells:
    """Of a column of several types. `write` gets those of each type, and the name of that part."""
    return pc.coalesce(*(write(mixed.field(i), part.name) for i, part in enumerate(mixed.type)))


def is_number(cells: Cells) -> bool:
    kind = cells.type
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def as_text(cells: Cells) -> Cells:
    """A number in the fewest digits that give it back, and a vector as `[1.5, 2]`."""
    if pa.types.is_union(cells.type):
        return by_type(lambda part, _: as_text(part), cells)
    if pa.types.is_duration(cells.type):
        spans = pc.cast(cells, pa.duration("us"), safe=False).to_pylist()
        return pa.array([None if span is None else str(span) for span in spans], pa.string())
    if pa.types.is_decimal(cells.type):
        return _decimal_texts(cells)
    if cells.type == pa.float64() and len(cells) and _are_fractions(np.asarray(cells)):
        # Several times as fast as Arrow's cast, but it has no infinity and writes 18 as 18.0.
        listed = orjson.dumps(np.asarray(cells), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        return pc.split_pattern(pa.array([listed]), ",").flatten().view(pa.string())
    if not pa.types.is_nested(cells.type):
        return pc.cast(cells, pa.string())
    cells = pc.cast(cells, pa.list_(cells.type.value_type))
    entries = pc.fill_null(as_text(cells.flatten()), "null")
    offsets = np.append(0, np.cumsum(pc.fill_null(cells.value_lengths(), 0))).astype(np.int32)
    lists = pa.ListArray.from_arrays(offsets, entries, mask=cells.is_null())
    return joined("[", pc.binary_join(lists, ", "), "]")


def _decimal_texts(cells: Cells) -> Cells:
    """With all their places. Arrow writes the smallest with an exponent, and zero as 0E-9."""
    texts = pc.cast(cells, pa.string())
    if not pc.any(pc.match_substring(texts, "E")).as_py():
        return texts
    return pa.array([None if each is None else f"{each:f}" for each in cells.to_pylist()])


def _are_fractions(values: Floats) -> bool:
    return bool((np.floor(values) < values).all())


def joined(*parts: Cells | str) -> Cells:
    """Row by row. Null where any part is."""
    return pc.binary_join_element_wise(*map(_operand, parts), _operand(""))


def _operand(part: Cells | str) -> Cells:
    """Left to guess a constant's type, Arrow takes longer than it does over a short column."""
    return pa.scalar(part, pa.string()) if isinstance(part, str) else part
