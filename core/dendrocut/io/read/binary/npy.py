"""NumPy's .npy format, without pickles."""

import io
import math
import tokenize
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from dendrocut.data.cells import NARROW_TYPES, cell_type
from dendrocut.data.errors import InputError
from dendrocut.io.content import Array
from dendrocut.io.read.source import Source
from dendrocut.resources.reservations import reserve

_MOST_HEADER_BYTES = 1 << 14
_HEADER_READERS = {
    (1, 0): npy_format.read_array_header_1_0,
    (2, 0): npy_format.read_array_header_2_0,
    (3, 0): npy_format.read_array_header_2_0,  # Differs only in the header's encoding.
}
_SAVE_AGAIN = "Save it again and send it unchanged (with curl, use --data-binary)."


class Header(NamedTuple):
    shape: tuple[int, ...]
    is_by_column: bool
    dtype: np.dtype[Any]


def read_npy(source: Source) -> Array:
    return Array(read_numbers(source.file, source.file.seek(0, io.SEEK_END), source))


def read_numbers(file: BinaryIO, size: int, source: Source) -> NDArray[Any]:
    """A matrix or a vector, of any real type and order."""
    shape, is_by_column, dtype = read_header(file, size)
    if dtype.kind not in "biuf":
        raise InputError(
            f"The npy file holds {dtype.name} values, not real numbers. "
            "Save a numeric array: np.save(path, array.astype(float))."
        )
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(
            f"The npy file has the shape {shape}. Save a matrix with one row for each point."
        )
    narrow_copy = None
    if (kept := cell_type(dtype)) in NARROW_TYPES:
        is_copied = kept != dtype or is_by_column != source.options.transpose
        narrow_copy = is_copied * dtype.itemsize
    source.admit_array(shape[0], math.prod(shape[1:]), narrow_copy)
    reserve(size)
    file.seek(0)
    try:
        return npy_format.read_array(file, allow_pickle=False)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"An array cannot have the shape {shape}. Save it again.") from None


def read_header(file: BinaryIO, size: int) -> Header:
    """It is held against the file's `size`, since NumPy allocates whatever a header claims."""
    file.seek(0)
    try:
        # NumPy would read all of a header that claims to be gigabytes long.
        head = io.BytesIO(file.read(_MOST_HEADER_BYTES))
        header = Header(*_HEADER_READERS[npy_format.read_magic(head)](head))
    except (ValueError, LookupError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError(f"The npy file's header is damaged. {_SAVE_AGAIN}") from None
    held, promised = size - head.tell(), math.prod(header.shape) * header.dtype.itemsize
    if held != promised and not header.dtype.hasobject:
        raise InputError(
            f"The npy file has {held} bytes of values, but its header promises {promised}. "
            + _SAVE_AGAIN
        )
    return header
