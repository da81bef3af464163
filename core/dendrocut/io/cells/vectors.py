"""A vector in one cell, as JSON, NumPy, PyTorch or PostgreSQL write it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dendrocut.data.cells import common_type
from dendrocut.io.cells.numbers import is_text, read_numbers, read_typed
from dendrocut.io.source_table import Cells
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Longs

_OPENING = (
    r"^(?:array\(|tensor\()?[\[{(]{1,2}\s*"
    r"(?:np\.float[0-9]+\(|[-+]?\.?[0-9]|(?i:null|nan|none)\b)"
)
_PATTERN = re.compile(_OPENING)
_WRAPPING = r"^(?:array|tensor)\(|np\.float[0-9]+\(|,\s*(?:dtype|device)=[^)]*|\)"
_BYTES_PER_BLOCK = 1 << 20
_FEWEST_IN_EMBEDDING = 8
_MOST_ROWS_PER_VECTOR = 20


def is_vector(cell: str) -> bool:
    """`(0, 5]` is an interval, as pandas and R write a bin."""
    is_interval = cell[:1] + cell[-1:] in ("(]", "[)")
    return cell.endswith(("]", "}", ")")) and not is_interval and bool(_PATTERN.match(cell))


def is_list(cells: Cells) -> bool:
    return bool(pa.types.is_list(cells.type))


def read_vectors(cells: Cells, width: int | None = None) -> NDArray[Any] | None:
    """A row for each cell: NaN if that is no vector of this `width`, or else of the usual one.

    None if there is no usual one, since few cells are vectors of it.
    """
    if is_text(cells):
        marks = (pc.sum(pc.count_substring(cells, mark)).as_py() or 0 for mark in ", ")
        reserve(costs.numbers_in_text(max(marks)))
    blocks = list(_blocks(cells))
    lengths = np.concatenate([each for each, _ in blocks])
    if not (width := width or _usual_width(lengths)):
        return None
    dtype = common_type(numbers for _, numbers in blocks)
    if (lengths != width).any():
        dtype = np.result_type(dtype, np.float16)  # To hold NaN.
    values = np.empty((len(cells), width), dtype)
    end = len(cells)
    while blocks:
        each, numbers = blocks.pop()
        rows, fits = values[end - len(each) : end], each == width
        if fits.all():
            rows[:] = numbers.reshape(-1, width)
        else:
            rows[fits] = numbers[np.repeat(fits, each)].reshape(-1, width)
            rows[~fits] = np.nan
        end -= len(each)
    return values


def _usual_width(lengths: Longs) -> int | None:
    if not lengths.any():
        return None
    sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
    width, count = int(sizes[counts.argmax()]), counts.max()
    # Short lists of uneven length are sets of tags or ids, and not damaged vectors.
    share = 0.5 if width >= _FEWEST_IN_EMBEDDING else 0.75
    is_rare = count < share * counts.sum() or count * _MOST_ROWS_PER_VECTOR < len(lengths)
    return None if is_rare else width


def _blocks(cells: Cells) -> Iterator[tuple[Longs, NDArray[Any]]]:
    """The lengths of a few cells' vectors, and their numbers end to end."""
    step = 1 + _BYTES_PER_BLOCK * len(cells) // max(1, cells.nbytes)
    for start in range(0, len(cells), step):
        block = cells[start : start + step]
        lists = _split(block) if is_text(block) else block
        lengths = np.asarray(pc.fill_null(pc.list_value_length(lists), 0), np.int64)
        if not is_text(block):
            yield lengths, read_typed(pc.list_flatten(lists))
            continue
        numbers = read_numbers(pc.list_flatten(lists), ".")
        # A stray word spoils its whole vector: NumPy's "..." stands for any number of values.
        is_spoilt = np.zeros(len(lengths), np.bool_)
        if numbers.is_text.any():
            is_spoilt[np.repeat(np.arange(len(lengths)), lengths)[numbers.is_text]] = True
            yield np.where(is_spoilt, 0, lengths), numbers.values[np.repeat(~is_spoilt, lengths)]
        else:
            yield lengths, numbers.values


def _split(cells: Cells) -> Cells:
    cells = pc.if_else(pc.match_substring_regex(cells, _OPENING), cells, None)
    if pc.any(pc.match_substring(cells, ")")).as_py():
        cells = pc.replace_substring_regex(cells, _WRAPPING, "")
    bare = pc.ascii_trim(pc.replace_substring(cells, ",", " "), "[]{}( \t\r\n")
    return pc.ascii_split_whitespace(bare)
