"""NumPy's .npz archives: of dense arrays, or of the parts of one SciPy sparse matrix."""

import math
import zipfile
from typing import Any

import numpy as np
from scipy.sparse import load_npz

from dendrocut.data.errors import InputError
from dendrocut.io.content import Array, Sparse
from dendrocut.io.read.binary import npy
from dendrocut.io.read.containers import choose, open_member, refusing_damage, zip_files
from dendrocut.io.read.source import Source
from dendrocut.io.read.sparse import checked_shape, from_compressed_rows, from_coordinates
from dendrocut.resources.reservations import reserve

_MOST_DESCRIPTION_BYTES = 4096
_INDEXES = {"shape", "indices", "indptr", "row", "col", "coords", "offsets"}


def read_npz(source: Source) -> Array | Sparse:
    """Unasked, a matrix goes before vectors, such as its labels."""
    with refusing_damage("npz"), zipfile.ZipFile(source.file) as archive:
        sizes, headers = {}, {}
        for path in zip_files(archive):
            name = path.removesuffix(".npy")
            sizes[name] = archive.getinfo(path).file_size
            headers[name] = npy.read_header(open_member(archive, path), sizes[name])
        if {"format", "shape", "data"} <= sizes.keys():
            return Sparse(_read_sparse(source, sizes, headers))
        numeric = {
            n: h.shape for n, h in headers.items() if h.dtype.kind in "biuf" and all(h.shape)
        }
        matrices, vectors = ([n for n in numeric if len(numeric[n]) == rank] for rank in (2, 1))
        name = choose(list(sizes), matrices or vectors, source.options.sheet, "array")
        source.limits.require_unpacked(sizes[name])
        values = npy.read_numbers(open_member(archive, f"{name}.npy"), sizes[name], source)
        return Array(values, {"member": name})


def _read_sparse(source: Source, sizes: dict[str, int], headers: dict[str, npy.Header]) -> Any:
    if max(sizes["format"], sizes["shape"]) > _MOST_DESCRIPTION_BYTES:
        raise InputError("The sparse matrix's format and shape are too long. Save it again.")
    source.limits.require_unpacked(max(sizes.values()))
    if any(headers[name].dtype.kind not in "iu" for name in _INDEXES & headers.keys()):
        raise InputError("A sparse matrix's shape and indexes are whole numbers. Save it again.")
    source.file.seek(0)
    shape = checked_shape(np.load(source.file)["shape"].ravel())
    source.admit_sparse(shape, max(math.prod(header.shape) for header in headers.values()))
    reserve(sum(sizes.values()))
    try:
        source.file.seek(0)
        matrix = load_npz(source.file)
        # SciPy trusts compressed indexes, so they are checked before it follows any.
        if matrix.format in ("csr", "csc"):
            rows = matrix if matrix.format == "csr" else matrix.T
            checked = from_compressed_rows(rows.shape, rows.indptr, rows.indices, rows.data)
            return checked if matrix.format == "csr" else checked.T
        if matrix.format == "bsr":
            height, width = matrix.blocksize
            tiles, ones = (shape[0] // height, shape[1] // width), np.ones(len(matrix.data))
            from_compressed_rows(tiles, matrix.indptr, matrix.indices, ones)
        entries = matrix.tocoo()
    except (KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise InputError(f"The sparse matrix is damaged: {error!s:.200}. Save it again.") from None
    return from_coordinates(shape, entries.row, entries.col, entries.data)
