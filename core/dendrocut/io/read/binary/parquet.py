"""Parquet files."""

import pyarrow as pa
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut.io.cells.arrow import table_of_arrow
from dendrocut.io.cells.table import Table
from dendrocut.io.read.binary.parquet_limits import admit_parquet
from dendrocut.io.read.frames import table_of_sent_frame
from dendrocut.io.read.source import Source

_ROWS_PER_BATCH = 8192


def read_parquet(source: Source) -> Table:
    try:
        admit_parquet(source)
        content = parquet.ParquetFile(source.file)
        batches, size = [], 0
        for batch in content.iter_batches(_ROWS_PER_BATCH):
            batches.append(batch)
            source.limits.require_unpacked(size := size + batch.nbytes)
        table = pa.Table.from_batches(batches, content.schema_arrow)
        table.validate(full=True)
        return table_of_sent_frame(table) or table_of_arrow(table)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"The Parquet file cannot be read: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None
