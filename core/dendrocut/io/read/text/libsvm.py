"""The format of libsvm and SVMlight: on each line a label, and then index:value pairs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.io.content import Sparse
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import Line, filled_lines, first_refused
from dendrocut.io.read.census import count_marks
from dendrocut.io.read.source import Source
from dendrocut.io.read.sparse import from_compressed_rows
from dendrocut.io.source_table import Cells
from dendrocut.resources import reading as costs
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
_ATTRIBUTES = ("label", "qid", "comment")


class _Block(NamedTuple):
    counts: Indexes
    indices: Indexes
    values: Floats
    attributes: list[Cells]


def is_libsvm(source: Source) -> bool:
    sample = [] if source.is_split_by_hand else source.first_lines
    listed = [pairs for line in filled_lines(sample, "#") if (pairs := _parts(line)["pairs"])]
    fitting = [pairs for pairs in listed if _PAIRS.fullmatch(pairs)]
    return 2 * len(fitting) > len(listed) and not all(map(_CLOCK_TIMES.fullmatch, fitting))


def read_libsvm(source: Source) -> Sparse:
    """Indexes count from 1, unless one is 0 or a comment says otherwise."""
    census, rows = source.census, source.admit_rows(0, is_sparse=True, comments=b"#")
    entries = count_marks(source.file, b":", range(census.size))
    block = min(census.size, max(_BLOCK_CHARACTERS, len(census.longest)))
    reserve(costs.libsvm(rows, entries, census.size, block))
    blocks = [_parse(lines) or _refuse(lines) for lines in _in_blocks(source)]
    offsets = np.append(0, np.concatenate([block.counts for block in blocks]).cumsum())
    indices = np.concatenate([block.indices for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    first_index = int(indices.all() and _ZERO_BASED not in source.head)
    indices -= first_index
    shape = len(offsets) - 1, int(indices.max(initial=0)) + 1
    columns = map(pa.chunked_array, zip(*(block.attributes for block in blocks), strict=True))
    attributes = {
        name: cells
        for name, cells in zip(_ATTRIBUTES, columns, strict=True)
        if cells.null_count < len(cells)
    }
    matrix = from_compressed_rows(shape, offsets, indices, values)
    return Sparse(matrix, {"first_index": first_index}, attributes)


def _parts(line: Line) -> re.Match[str]:
    parts = _ROW.match(line.text)
    assert parts, "Every part is optional."
    return parts


def _in_blocks(source: Source) -> Iterator[list[Line]]:
    block, size = [], 0
    for line in source.lines("#"):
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
