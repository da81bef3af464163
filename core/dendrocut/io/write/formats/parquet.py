"""Tables as Parquet, and as the Arrow tables that data frames are made of."""

from itertools import count

import pyarrow as pa

from dendrocut.io.write.formats.cells import as_text


def parquet(table: pa.Table) -> bytes:
    """Text and the last column, which has the clusters, are stored as dictionaries."""
    from pyarrow.parquet import write_table

    table, sink = portable(table), pa.BufferOutputStream()
    texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
    write_table(table, sink, use_dictionary=[*texts, table.column_names[-1]])
    return bytes(sink.getvalue().to_pybytes())


def portable(table: pa.Table) -> pa.Table:
    """Readers refuse a repeated name, so repeats are numbered. Mixed types become text."""
    names: dict[str, None] = {}
    taken = set(table.column_names)
    for name in table.column_names:
        unique = numbered(name, taken) if name in names else name
        names[unique] = None
        taken.add(unique)
    columns = [
        as_text(cells.combine_chunks()) if pa.types.is_union(cells.type) else cells
        for cells in table.columns
    ]
    return pa.table(columns, list(names))


def numbered(name: str, taken: set[str]) -> str:
    return next(each for number in count(1) if (each := f"{name}_{number}") not in taken)
