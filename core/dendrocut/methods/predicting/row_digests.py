"""Telling rows by a hash of their content, without keeping them.

Model files store these digests, so the bytes that are hashed are part of their format.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from dendrocut.data import Data, GappedPoints, Mixed, Points, PointSets, SparsePoints, Strings
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.parallel import raise_if_stopped

Digests = NDArray[np.uint64]
Measurable = Points | GappedPoints | Mixed | SparsePoints | Strings | PointSets
"""The kinds of data against which a new row can be measured."""


def row_digests(data: Data) -> Digests:
    return np.fromiter(map(xxh3_64_intdigest, _contents(data)), np.uint64, data.n)


def distinct_rows(data: Data) -> Longs:
    """The first copy of each row, rising."""
    return np.sort(np.unique(row_digests(data), return_index=True)[1])


def _contents(data: Data) -> Iterator[Any]:
    assert isinstance(data, Measurable)
    if isinstance(data, Points | GappedPoints | Mixed):
        for block in data.blocks() if isinstance(data, Points) else [data.values]:
            raise_if_stopped()
            yield from _plain(block)
        return
    entries: NDArray[Any]
    if isinstance(data, Strings):
        entries = data.symbols.astype("<i4", copy=False)
    elif isinstance(data, SparsePoints):
        entries = _plain(np.column_stack((data.columns, data.values)))
    else:
        entries = _plain(data.values)
    yield from (entries[start:stop] for start, stop in pairwise(data.offsets.tolist()))


def _plain(values: Floats) -> Floats:
    """With one spelling for zero and one for a gap."""
    plain = np.ascontiguousarray(values + 0.0, "<f8")
    plain[np.isnan(plain)] = np.nan
    return plain
