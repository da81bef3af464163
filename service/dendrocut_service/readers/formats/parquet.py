"""Parquet files."""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut_service.readers.formats.decoding import require_unpacked_size
from dendrocut_service.readers.formats.table import Table
from dendrocut_workers.model.table import Cells

MAGIC = b"PAR1"

_ROWS_PER_BATCH = 8192


def read_parquet(file: BinaryIO, limit: int) -> Table:
    try:
        content = parquet.ParquetFile(file)
        require_unpacked_size(8 * content.metadata.num_rows * content.metadata.num_columns, limit)
        batches, size = [], 0
        for batch in content.iter_batches(_ROWS_PER_BATCH):
            batches.append(batch)
            require_unpacked_size(size := size + batch.nbytes, limit)
        table = pa.Table.from_batches(batches, content.schema_arrow)
        table.validate(full=True)
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
        columns = [
            pair
            for name, cells in zip(table.column_names, table.columns, strict=True)
            for pair in _columns(name, cells, is_index=name in indexes)
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"The Parquet file cannot be read: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None
    names = [name for name, _ in columns]
    return Table([cells for _, cells in columns], names, reading={"format": "parquet"})


def _columns(name: str, cells: Cells, *, is_index: bool) -> list[tuple[str, Cells]]:
    """Numbers stay numbers, lists of one length become several columns, and the rest is text."""
    kind = cells.type
    if hasattr(kind, "value_field") and not pa.types.is_nested(kind.value_type):
        lengths = pc.unique(pc.list_value_length(cells)).to_pylist()
        if len(lengths) == 1 and lengths[0]:
            elements = {f"{name}[{i}]": pc.list_element(cells, i) for i in range(lengths[0])}
            return [_columns(*each, is_index=False)[0] for each in elements.items()]
    if pa.types.is_nested(kind):
        return [(name, pa.nulls(len(cells), pa.float64()))]
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    cells = cells if is_number else pc.fill_null(pc.cast(cells, pa.string()), "")
    return [("index" if is_index else name, cells)]
