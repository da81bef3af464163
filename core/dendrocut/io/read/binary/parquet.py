"""Parquet files."""

from dataclasses import replace
from typing import BinaryIO

import pyarrow as pa
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut.io.cells.arrow import table_of_arrow
from dendrocut.io.cells.table import Table
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.binary.parquet_limits import admit_parquet
from dendrocut.io.read.decoding import require_unpacked_size

MAGIC = b"PAR1"

_ROWS_PER_BATCH = 8192


def read_parquet(file: BinaryIO, options: ReadingOptions, limits: Limits) -> Table:
    limit = limits.max_upload_bytes
    try:
        admit_parquet(file, options, limits)
        content = parquet.ParquetFile(file)
        batches, size = [], 0
        for batch in content.iter_batches(_ROWS_PER_BATCH):
            batches.append(batch)
            require_unpacked_size(size := size + batch.nbytes, limit)
        table = pa.Table.from_batches(batches, content.schema_arrow)
        table.validate(full=True)
        found = table_of_arrow(table)
        return replace(found, reading=found.reading | {"format": "parquet"})
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"The Parquet file cannot be read: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None
