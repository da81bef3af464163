"""Parquet files."""

from contextlib import suppress
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut_service.readers.formats.decoding import require_unpacked_size
from dendrocut_service.readers.formats.table import Mark, Table
from dendrocut_service.readers.formats.typed import spell
from dendrocut_workers.model.table import Cells

MAGIC = b"PAR1"

_ROWS_PER_BATCH = 8192


def read_parquet(file: BinaryIO, limit: int) -> Table:
    try:
        content = parquet.ParquetFile(file)
        require_unpacked_size(8 * content.metadata.num_rows * content.metadata.num_columns, limit)
        require_unpacked_size(8 * _count_values(content.metadata), limit)
        batches, size = [], 0
        for batch in content.iter_batches(_ROWS_PER_BATCH):
            batches.append(batch)
            require_unpacked_size(size := size + batch.nbytes, limit)
        table = pa.Table.from_batches(batches, content.schema_arrow)
        table.validate(full=True)
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
        marks: dict[int, Mark] = {
            column: "meta" if field.name in indexes else "category"
            for column, field in enumerate(table.schema)
            if field.name in indexes or pa.types.is_dictionary(field.type)
        }
        columns = [_cells(_decoded(cells, limit)) for cells in table.columns]
        names = [
            "index" if name.startswith("__index_level_") else name for name in table.column_names
        ]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"The Parquet file cannot be read: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None
    return Table(columns, names, reading={"format": "parquet"}, marks=marks)


def _count_values(metadata: parquet.FileMetaData) -> int:
    """With the elements of lists."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return sum(group.column(c).num_values for group in groups for c in range(group.num_columns))


def _decoded(cells: Cells, limit: int) -> Cells:
    if not pa.types.is_dictionary(cells.type):
        return cells
    sizes = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in cells.chunks)
    require_unpacked_size(sum(pc.sum(each).as_py() or 0 for each in sizes), limit)
    return pc.cast(cells, cells.type.value_type)


def _is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    )


def _cells(cells: Cells) -> Cells:
    """Numbers and lists of them stay as they are, and the rest becomes text."""
    kind = cells.type
    if _is_number(kind):
        return cells
    if hasattr(kind, "value_field") and _is_number(kind.value_type):
        return pc.cast(cells, pa.list_(kind.value_type))
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pc.fill_null(pc.cast(cells, pa.string()), "")
        # Arrow's own cast of decimals does not always give the nearest float.
        is_decimal = pa.types.is_decimal(kind)
        return pc.cast(pc.cast(cells, pa.string()), pa.float64()) if is_decimal else text
    return pa.array(list(map(spell, cells.to_pylist())), pa.string())
