"""The format of libsvm and SVMlight: on each line a label, and then index:value pairs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.errors import FileError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.admission import ENTRY_BYTES
from dendrocut.io.read.decoding import Line, filled_lines, head_of, lines_of
from dendrocut.io.read.sparse import Sparse, from_compressed_rows
from dendrocut.io.read.text.bisection import first_refused
from dendrocut.io.read.text.census import Census, count_marks, rows_within
from dendrocut.io.source_table import Cells
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes

_ROW = re.compile(
    r"\s*+(?:(?P<label>[^\s:#]++)(?!:)\s*+)?(?:qid:(?P<qid>[^\s#]*+)\s*+)?"
    r"(?P<pairs>[^#]*+)(?:#(?P<comment>.*))?"
)
_PAIRS = re.compile(r"(?:[0-9]++:[-+]?[0-9.]++(?:[eE][-+]?[0-9]++)?(?:\s++|$))++")
_CLOCK_TIMES = re.compile(r"(?:(?:[01]?[0-9]|2[0-4]):[0-5][0-9](?:\s+|$))+")
_ZERO_BASED = b"# Column indices are zero-based"  # As scikit-learn notes it.
_BLOCK_CHARACTERS = 1 << 20
_BYTES_PER_ROW = 48
_BYTES_PER_BLOCK_BYTE = 80
_ATTRIBUTES = ("label", "qid", "comment")


class _Block(NamedTuple):
    counts: Indexes
    indices: Indexes
    values: Floats
    attributes: list[Cells]


def is_libsvm(sample: Sequence[str]) -> bool:
    listed = [pairs for line in filled_lines(sample, "#") if (pairs := _parts(line)["pairs"])]
    fitting = [pairs for pairs in listed if _PAIRS.fullmatch(pairs)]
    return 2 * len(fitting) > len(listed) and not all(map(_CLOCK_TIMES.fullmatch, fitting))


def read_libsvm(file: BinaryIO, census: Census, limits: Limits) -> Sparse:
    """Indexes count from 1, unless one is 0 or a comment says otherwise."""
    # Transposed or not, either side of a sparse matrix is limited as rows are.
    rows = rows_within(file, census, 0, ReadingOptions(), limits, comments=b"#")
    entries = count_marks(file, b":", range(census.size))
    reserve(entries * ENTRY_BYTES)
    block = min(census.size, max(_BLOCK_CHARACTERS, len(census.longest)))
    reserve(rows * _BYTES_PER_ROW + census.size + block * _BYTES_PER_BLOCK_BYTE)
    blocks = [_parse(lines) or _refuse(lines) for lines in _in_blocks(file)]
    offsets = np.append(0, np.concatenate([block.counts for block in blocks]).cumsum())
    indices = np.concatenate([block.indices for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    first_index = int(indices.all() and _ZERO_BASED not in head_of(file))
    indices -= first_index
    shape = len(offsets) - 1, int(indices.max(initial=0)) + 1
    columns = map(pa.chunked_array, zip(*(block.attributes for block in blocks), strict=True))
    attributes = {
        name: cells
        for name, cells in zip(_ATTRIBUTES, columns, strict=True)
        if cells.null_count < len(cells)
    }
    matrix = from_compressed_rows(shape, offsets, indices, values)
    return Sparse(matrix, "libsvm", attributes, first_index)


def _parts(line: Line) -> re.Match[str]:
    parts = _ROW.match(line.text)
    assert parts, "Every part is optional."
    return parts


def _in_blocks(file: BinaryIO) -> Iterator[list[Line]]:
    block, size = [], 0
    for line in filled_lines(lines_of(file), "#"):
        block.append(line)
        size += len(line.text)
        if size > _BLOCK_CHARACTERS:
            yield block
            block, size = [], 0
    if block:
        yield block


def _parse(lines: list[Line]) -> _Block | None:
    rows = list(map(_parts, lines))
    texts = pa.array([row["pairs"].strip() or None for row in rows], pa.string())
    listed = pc.ascii_split_whitespace(texts)
    pairs = pc.split_pattern(listed.flatten(), ":")
    if (np.asarray(pc.list_value_length(pairs)) != 2).any():
        return None
    with suppress(pa.ArrowInvalid):
        indices = np.asarray(pc.cast(pc.list_element(pairs, 0), pa.int32()))
        values = np.asarray(pc.cast(pc.list_element(pairs, 1), pa.float64()))
        places = np.sort(np.asarray(pc.list_parent_indices(listed)) << 32 | indices)
        if (indices >= 0).all() and np.isfinite(values).all() and np.diff(places).all():
            counts = np.asarray(pc.list_value_length(listed).fill_null(0))
            columns = (pa.array([row[name] for row in rows], pa.string()) for name in _ATTRIBUTES)
            return _Block(counts, indices, values, list(map(pc.utf8_trim_whitespace, columns)))
    return None


def _refuse(lines: list[Line]) -> NoReturn:
    number = lines[first_refused(lines, _parse)].number
    raise FileError(
        f"Line {number} is not in libsvm's form: a label and then index:value pairs, "
        f"with finite values, and each index once and below {2**31}.",
        line=number,
    )
