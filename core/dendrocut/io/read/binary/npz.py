"""NumPy's .npz archives: of dense arrays, or of the parts of one SciPy sparse matrix."""

import math
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from dendrocut.data.errors import InputError, quote
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.admission import admit_sparse
from dendrocut.io.read.binary import npy
from dendrocut.io.read.containers import (
    bounded,
    choose,
    refusing_damage,
    zip_members,
)
from dendrocut.io.read.decoding import require_unpacked_size, spooled
from dendrocut.io.read.sparse import (
    Sparse,
    checked_shape,
    from_compressed_rows,
    from_coordinates,
)
from dendrocut.resources.reservations import reserve

Load = Callable[[str], NDArray[Any]]

_PARTS = ("data", "indices", "indptr", "row", "col", "offsets")
_MOST_DESCRIPTION_BYTES = 4096


class Npz:
    def __init__(self, file: BinaryIO, options: ReadingOptions, limits: Limits) -> None:
        self._members = {name.removesuffix(".npy"): m for name, m in zip_members(file).items()}
        listed = zipfile.ZipFile(file).infolist()
        self._sizes = {m.filename.removesuffix(".npy"): m.file_size for m in listed}
        self._options, self._limits = options, limits

    @property
    def is_sparse(self) -> bool:
        return {"format", "shape", "data"} <= self._members.keys()

    def dense(self) -> tuple[NDArray[Any], str]:
        """An array and its name. Unasked, a matrix goes before vectors, such as its labels."""
        ranks = {name: self._rank(name) for name in self._members}
        matrices, vectors = ([name for name in ranks if ranks[name] == rank] for rank in (2, 1))
        name = choose(list(ranks), matrices or vectors, self._options.sheet, "array")
        with refusing_damage("npz"), self._members[name]() as member:
            npy.admit_npy(member, self._size(name), self._options, self._limits)
        return self._load(name, npy.read_npy), name

    def sparse(self) -> Sparse:
        if max(self._size("format"), self._size("shape")) > _MOST_DESCRIPTION_BYTES:
            raise InputError("The sparse matrix's format and shape are too long. Save it again.")
        layout = self._load("format").tobytes().replace(b"\0", b"").decode(errors="replace")
        sides = self._load("shape").ravel()
        shape = checked_shape(sides if sides.dtype.kind in "iu" else ())
        if layout not in _LAYOUTS:
            raise InputError(f"The sparse format {quote(layout)} is unknown. Save it as CSR.")
        counts = (math.prod(self._header(name)[0]) for name in _PARTS if name in self._members)
        sizes = [self._size(name) for name in _PARTS if name in self._members]
        admit_sparse(shape, min(max(counts), max(sizes)), self._options, self._limits)
        reserve(sum(sizes))
        return Sparse(_LAYOUTS[layout](shape, self._load), "npz")

    def _rank(self, name: str) -> int | None:
        """The number of dimensions of an array of numbers."""
        shape, dtype = self._header(name)
        return len(shape) if dtype.kind in "biuf" and all(shape) else None

    def _header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        with refusing_damage("npz"), self._members[name]() as member:
            return npy.read_header(member)

    def _size(self, name: str) -> int:
        require_unpacked_size(self._sizes[name], self._limits.max_upload_bytes)
        return self._sizes[name]

    def _load(
        self, name: str, read: Callable[[BinaryIO], NDArray[Any]] = npy.read_array
    ) -> NDArray[Any]:
        if name not in self._members:
            raise InputError(f"The sparse matrix lacks its array `{name}`. Save it again.")
        with ExitStack() as cleanup, refusing_damage("npz"):
            return read(spooled(bounded(self._members[name](), self._size(name), 0), cleanup))


def _csr(shape: tuple[int, int], load: Load) -> Any:
    return from_compressed_rows(shape, load("indptr"), load("indices"), load("data"))


def _csc(shape: tuple[int, int], load: Load) -> Any:
    return _csr(shape[::-1], load).T


def _coo(shape: tuple[int, int], load: Load) -> Any:
    return from_coordinates(shape, load("row"), load("col"), load("data"))


def _dia(shape: tuple[int, int], load: Load) -> Any:
    offsets, diagonals = load("offsets"), load("data")
    if diagonals.ndim != 2 or offsets.shape != diagonals.shape[:1] or offsets.dtype.kind != "i":
        raise InputError("The sparse matrix needs one offset for each diagonal. Save it as CSR.")
    slots, columns = np.nonzero(diagonals)
    rows = columns - offsets[slots]
    is_inside = (rows >= 0) & (rows < shape[0]) & (columns < shape[1])
    values = diagonals[slots, columns]
    return from_coordinates(shape, rows[is_inside], columns[is_inside], values[is_inside])


def _bsr(shape: tuple[int, int], load: Load) -> Any:
    blocks = load("data")
    if blocks.ndim != 3 or not all(blocks.shape[1:]) or np.any(np.mod(shape, blocks.shape[1:])):
        raise InputError("The sparse matrix's blocks do not tile its shape. Save it as CSR.")
    count, height, width = blocks.shape
    tiles = shape[0] // height, shape[1] // width
    grid = from_compressed_rows(tiles, load("indptr"), load("indices"), np.ones(count)).tocoo()
    block, down, across = np.nonzero(blocks)
    rows, columns = (places[block].astype(np.int64) for places in grid.coords)
    values = blocks[block, down, across]
    return from_coordinates(shape, rows * height + down, columns * width + across, values)


_LAYOUTS = {"csr": _csr, "csc": _csc, "coo": _coo, "dia": _dia, "bsr": _bsr}
