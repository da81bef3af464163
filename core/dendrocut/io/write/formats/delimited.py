"""Tables as CSV that a spreadsheet can open without running anything."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.source_table import Cells
from dendrocut.io.write.formats.cells import (
    as_text,
    by_type,
    flattened,
    is_number,
    joined,
)
from dendrocut.runtime.parallel import map_tasks

# A spreadsheet whose separator is not the comma starts a new cell at that separator and at a line
# break, even within quotes. Some skip spaces and control characters before they look for a sign.
_SKIPPED = r'[\pZ\x00-\x08\x0b\x0c\x0e-\x1f\x{feff}"]'
_FORMULA = rf"(^|[;\t\r\n])({_SKIPPED}*[-+=@＝＋－＠])"
_STARTS_WITH_A_BREAK = r"^[\t\r\n]"
_SIGNED_AMOUNT = r"^[-+][$€£]?[0-9.,]+(?:[eE][-+]?[0-9]+)?%?$"
_BLOCK_BYTES, _FEWEST_BLOCK_ROWS = 2**20, 256


def without_formulas(texts: Cells) -> Cells:
    """With an apostrophe before all that a spreadsheet would run. A signed number is harmless."""
    is_risky = pc.match_substring_regex(texts, f"{_FORMULA}|{_STARTS_WITH_A_BREAK}")
    if not pc.any(is_risky).as_py():
        return texts
    # The start of a cell gets a stand-in separator, since Arrow lets ^ match after each match.
    marked = pc.replace_substring_regex(joined(";", texts), _FORMULA.replace("^|", ""), r"\1'\2")
    marked = pc.utf8_slice_codeunits(marked, 1)
    starts_badly = pc.match_substring_regex(marked, _STARTS_WITH_A_BREAK)
    marked = pc.if_else(starts_badly, joined("'", marked), marked)
    return pc.if_else(pc.match_substring_regex(texts, _SIGNED_AMOUNT), texts, marked)


def csv(table: pa.Table) -> bytes:
    """UTF-8, with all text in quotes. A gap is an empty cell."""
    header = ",".join(_fields(pa.array(table.column_names, pa.string())).to_pylist())
    table = flattened(table)
    size = max(_FEWEST_BLOCK_ROWS, _BLOCK_BYTES * len(table) // max(1, table.nbytes))
    blocks = map_tasks(
        lambda index: _lines(table.slice(index * size, size)), -(-len(table) // size)
    )
    return b"".join([f"{header}\n".encode(), *blocks])


def _lines(block: pa.Table) -> memoryview:
    *fields, last = (_fields(cells.combine_chunks()) for cells in block.columns)
    last = joined(pc.fill_null(last, ""), "\n")
    lines = pc.binary_join_element_wise(*fields, last, ",", null_handling="replace")
    offsets = np.frombuffer(lines.buffers()[1], np.int32)[lines.offset :]
    return memoryview(lines.buffers()[2])[offsets[0] : offsets[len(lines)]]


def _fields(cells: Cells) -> Cells:
    if pa.types.is_union(cells.type):
        return by_type(lambda part, _: _fields(part), cells)
    texts = as_text(cells)
    if is_number(cells) or pa.types.is_boolean(cells.type):
        return texts
    if not pa.types.is_nested(cells.type):
        texts = pc.replace_substring(without_formulas(texts), '"', '""')
    return joined('"', texts, '"')
