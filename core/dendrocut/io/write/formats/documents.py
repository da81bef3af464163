"""JSON, with arrays written straight from NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Document = dict[str, Any]

MOST_EMBEDDED_ROWS = 100_000
"""A document that is about something else leaves out a longer list with an entry for each row."""

# The encoder holds the interpreter lock: small blocks let other threads run in between.
_BLOCK_ROWS = 20_000


def json_bytes(document: Document) -> bytes:
    return orjson.dumps(document, _array, orjson.OPT_NON_STR_KEYS)


def in_blocks(length: int, block: Callable[[slice], object]) -> orjson.Fragment:
    """One list, whose entries `block` gives a slice at a time."""
    pieces = (
        orjson.dumps(block(slice(start, start + _BLOCK_ROWS)), option=orjson.OPT_SERIALIZE_NUMPY)
        for start in range(0, length, _BLOCK_ROWS)
    )
    return orjson.Fragment(b"[%b]" % b",".join(piece[1:-1] for piece in pieces))


def _array(array: NDArray[Any] | np.generic) -> object:
    if isinstance(array, np.generic):
        return array.item()
    return in_blocks(len(array), lambda rows: np.ascontiguousarray(array[rows]))
