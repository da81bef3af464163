"""Parquet files."""

import io
from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from dendrocut.data.errors import InputError
from dendrocut.io.cells.arrow import table_of_arrow
from dendrocut.io.cells.table import Table
from dendrocut.io.read.frames import table_of_sent_frame
from dendrocut.io.read.source import Source
from dendrocut.io.source_table import Cells
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

_ROWS_PER_BATCH = 8192
_BATCH_BYTES = 64 << 20
_MOST_BATCH_ROWS = 1 << 16


def read_parquet(source: Source) -> Table:
    try:
        _admit(source)
        content = parquet.ParquetFile(source.file)
        batches, size = [], 0
        for batch in content.iter_batches(_ROWS_PER_BATCH):
            batches.append(batch)
            source.limits.require_unpacked(size := size + batch.nbytes)
        table = pa.Table.from_batches(batches, content.schema_arrow)
        table.validate(full=True)
        return table_of_sent_frame(table) or _with_declared_strings(table)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"The Parquet file cannot be read: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None


def _admit(source: Source) -> None:
    """Hold it to the limits, and reserve its memory, before it is decoded."""
    file, options, limits = source.file, source.options, source.limits
    size = file.seek(0, io.SEEK_END)
    file.seek(max(0, size - 8))
    reserve(costs.parquet_footer(min(size, int.from_bytes(file.read(4), "little"))))
    metadata = parquet.read_metadata(file)
    groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    chunks = [[group.column(c) for group in groups] for c in range(metadata.num_columns)]
    leaves = [metadata.schema.column(c) for c in range(metadata.num_columns)]
    values = [sum(chunk.num_values for chunk in column) for column in chunks]
    pages = [sum(chunk.total_uncompressed_size for chunk in column) for column in chunks]
    sizes = list(map(_kept_bytes, leaves))
    decoded = sum(size * max(rows, count) for size, count in zip(sizes, values, strict=True))
    limits.require_unpacked(max(decoded, sum(pages)))
    limits.require_rows(rows, options)

    texts = [c for c, leaf in enumerate(leaves) if leaf.physical_type == "BYTE_ARRAY"]
    nested = [c for c, leaf in enumerate(leaves) if leaf.max_repetition_level]
    numbers = [c for c, leaf in enumerate(leaves) if leaf.physical_type in ("FLOAT", "DOUBLE")]
    vectors = [values[c] // max(1, rows) for c in nested if leaves[c].physical_type != "BYTE_ARRAY"]
    limits.require_features(max([len(numbers), *vectors]), options)
    are_strings = options.kind == "strings" and len(leaves) == len(texts) == 1 and not nested
    if are_strings:
        # A character takes at most four bytes, and a page's header holds two more values.
        least = pages[0] // (rows + len(groups) + 1) // 16
        limits.require_length(least, "A string", may_be_prose=True)

    reserve(size + sum(pages))
    text_bytes = sum(max(0, leaf.length) * n for leaf, n in zip(leaves, values, strict=True))
    limits.require_unpacked(text_bytes)
    for c in texts:
        for part, longest in _decoded_sizes(file, metadata, c, chunks[c]):
            if are_strings:
                limits.require_length(longest, "A string", may_be_prose=True)
            limits.require_unpacked(text_bytes := text_bytes + part)
    kinds = metadata.schema.to_arrow_schema().types
    spelt = [kind for kind in kinds if not _is_numeric(kind)]
    if any(map(pa.types.is_nested, spelt)):
        lists = costs.parquet_lists(objects=sum(values))
    else:
        are_copied = options.transpose or options.missing not in ("keep", "error")
        wide = sum(values[c] for c in nested if sizes[c] == 8 or are_copied)
        lists = costs.parquet_lists(wide=wide, narrow=sum(values[c] for c in nested) - wide)
    reserve(costs.table(Extent(rows, len(leaves), len(spelt), text_bytes), options) + lists)


def _kept_bytes(leaf: parquet.ColumnSchema) -> int:
    """What one of its values takes in a dataset."""
    if leaf.physical_type == "BOOLEAN" or leaf.converted_type in ("INT_8", "UINT_8"):
        return 1
    if str(leaf.logical_type) == "Float16":
        return 2
    return 4 if leaf.physical_type == "FLOAT" else 8


def _is_numeric(kind: pa.DataType) -> bool:
    kind = kind.value_type if hasattr(kind, "value_field") else kind
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_())


def _decoded_sizes(
    file: BinaryIO,
    metadata: parquet.FileMetaData,
    column: int,
    chunks: list[parquet.ColumnChunkMetaData],
) -> Iterator[tuple[int, int]]:
    """The bytes of some of a column's text, and its longest string where that is seen.

    A dictionary or a shared prefix makes text larger than its pages.
    """
    path = metadata.schema.column(column).path
    as_codes = parquet.ParquetFile(file, metadata=metadata, read_dictionary=[path])
    as_text = parquet.ParquetFile(file, metadata=metadata)
    for group, chunk in enumerate(chunks):
        encodings = " ".join(chunk.encodings)
        if "DELTA_BYTE_ARRAY" in encodings:
            # No value is longer than all the pages.
            source, step = as_text, 8 + _BATCH_BYTES // max(1, chunk.total_uncompressed_size)
        elif "DICTIONARY" in encodings:
            source, step = as_text if "DELTA" in encodings else as_codes, _MOST_BATCH_ROWS
        else:
            yield chunk.total_uncompressed_size, 0
            continue
        step = min(step, _MOST_BATCH_ROWS)
        for batch in source.reader.iter_batches(step, [group], [column], use_threads=False):
            yield _text_bytes(batch.column(0)), _longest(batch.column(0))


def _longest(cells: Cells) -> int:
    if not pa.types.is_dictionary(cells.type) or cells.type.value_type != pa.string():
        return 0
    lengths = pc.utf8_length(cells.dictionary).take(cells.indices)
    return int(pc.max(lengths).as_py() or 0)


def _text_bytes(cells: Cells) -> int:
    kind = cells.type
    if isinstance(kind, pa.BaseExtensionType):
        return _text_bytes(cells.storage)
    if pa.types.is_struct(kind):
        return sum(map(_text_bytes, cells.flatten()))
    if pa.types.is_nested(kind):
        return _text_bytes(cells.values)
    if pa.types.is_dictionary(kind):
        return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0)
    return int(cells.nbytes)


def _with_declared_strings(content: pa.Table) -> Table:
    table = table_of_arrow(content)
    strings = (c for c, cells in table.originals.items() if pa.types.is_string(cells.type))
    for column in strings:
        table.marks.setdefault(column, "string")
    return table
