"""NumPy's .npy format, without pickles."""

import io
import math
import tokenize
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from dendrocut.data.cells import NARROW_TYPES, cell_type
from dendrocut.data.errors import InputError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.admission import admit_array
from dendrocut.resources.reservations import reserve

MAGIC = npy_format.MAGIC_PREFIX

_MOST_HEADER_BYTES = 1 << 14


def admit_npy(file: BinaryIO, size: int, options: ReadingOptions, limits: Limits) -> None:
    """From the header alone. One that promises more than the `size` of the file is damaged."""
    shape, is_by_column, dtype = _read_whole_header(file)
    if len(shape) in (1, 2) and 0 < math.prod(shape) * dtype.itemsize <= size:
        copy_bytes = None
        if dtype.kind in "biuf" and (kept := cell_type(dtype)) in NARROW_TYPES:
            is_copied = kept != dtype or is_by_column != bool(options.transpose)
            copy_bytes = is_copied * dtype.itemsize
        admit_array(shape[0], math.prod(shape[1:]), options, limits, copy_bytes)
        reserve(size)


def read_npy(file: BinaryIO) -> NDArray[Any]:
    """Read a matrix of any real dtype and order. A vector is one column."""
    shape, dtype = read_header(file)
    if dtype.kind not in "biuf":
        raise InputError(
            f"The npy file holds {dtype.name} values, not real numbers. "
            "Save a numeric array: np.save(path, array.astype(float))."
        )
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(
            f"The npy file has the shape {shape}. Save a matrix with one row for each point."
        )
    return read_array(file).reshape(shape[0], -1)


def read_array(file: BinaryIO) -> NDArray[Any]:
    """Read numbers or text of any shape."""
    shape, dtype = read_header(file)
    if dtype.kind not in "biufSU" or not dtype.itemsize or min(shape, default=0) < 0:
        raise InputError(f"An array holds {dtype.name} values in the shape {shape}. Save numbers.")
    # Checked before reading, because NumPy allocates whatever the header claims.
    start = file.tell()
    held, promised = file.seek(0, io.SEEK_END) - start, math.prod(shape) * dtype.itemsize
    if held != promised:
        raise InputError(
            f"The npy file has {held} bytes of values, but its header promises {promised}. "
            "Save it again and send it unchanged (with curl, use --data-binary)."
        )
    file.seek(0)
    try:
        return npy_format.read_array(file, allow_pickle=False)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"An array cannot have the shape {shape}. Save it again.") from None


def read_header(file: BinaryIO) -> tuple[tuple[int, ...], np.dtype[Any]]:
    shape, _, dtype = _read_whole_header(file)
    return shape, dtype


def _read_whole_header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the values lie column by column, and their type."""
    file.seek(0)
    readers = {
        (1, 0): npy_format.read_array_header_1_0,
        (2, 0): npy_format.read_array_header_2_0,
        (3, 0): npy_format.read_array_header_2_0,  # Differs only in the header's encoding.
    }
    try:
        # NumPy would read all of a header that claims to be gigabytes long.
        head = io.BytesIO(file.read(_MOST_HEADER_BYTES))
        header = readers[npy_format.read_magic(head)](head)
    except (ValueError, LookupError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError(
            "The npy file's header is damaged. "
            "Save it again and send it unchanged (with curl, use --data-binary)."
        ) from None
    file.seek(head.tell())
    return header
