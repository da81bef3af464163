"""Matrix Market's exchange format, as coordinates or as a dense array.

Not by SciPy's reader, which allocates what the header claims and reads 1.5 as the integer 1.
"""

import re
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

import numpy as np

from dendrocut.data.errors import quote
from dendrocut.io.content import Array, Sparse
from dendrocut.io.errors import FileError
from dendrocut.io.read.blocks import Line, first_refused, line_blocks
from dendrocut.io.read.source import Source
from dendrocut.io.read.sparse import from_coordinates
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats

_BANNER = re.compile(
    r"\s*%%?matrixmarket\s+matrix\s+(coordinate|array(?!\s+pattern))"
    r"\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|skew-symmetric)\s*"
)
_SIDE = r"\s*([1-9][0-9]{0,14})"
_SIZES = {
    "coordinate": re.compile(rf"{_SIDE}\s{_SIDE}\s+([0-9]{{1,15}})\s*"),
    "array": re.compile(rf"{_SIDE}\s{_SIDE}\s*"),
}
_FORTRAN_EXPONENTS = bytes.maketrans(b"Dd", b"ee")
_MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def read_matrix_market(source: Source) -> Sparse | Array:
    file, census, first = source.file, source.census, next(source.lines())
    if not (banner := _BANNER.fullmatch(first.text.lower())):
        raise FileError(
            f"Line {first.number} must declare a Matrix Market matrix of real numbers: coordinate "
            "or array; real, integer or pattern; and general, symmetric or skew-symmetric.",
            line=first.number,
        )
    layout, field, mirror = banner[1], banner[2], _MIRRORS[banner[3]]
    size = next(source.lines("%"), first)
    sides = _SIZES[layout].fullmatch(size.text)
    if not sides or (mirror and sides[1] != sides[2]):
        raise FileError(
            f"Line {size.number} must give the numbers of rows and columns (equal, if the matrix "
            "is symmetric) and, for coordinates, of entries.",
            line=size.number,
        )
    n, d = int(sides[1]), int(sides[2])
    if layout == "array":
        count = n * (n + mirror) // 2 if mirror else n * d
        if count <= census.lines:
            source.admit_array(n, d)
        reserve(costs.numbers_in_text(min(count, census.lines) * (1 + abs(mirror))))
        return Array(_dense(_entries(file, size, count, 1).ravel(), n, d, mirror))

    source.admit_sparse((n, d), min(int(sides[3]), census.lines) * (1 + abs(mirror)))
    entries = _entries(file, size, int(sides[3]), 2 if field == "pattern" else 3)
    places = entries[:, :2]
    is_inside = ((places >= 1) & (places <= (n, d)) & (places == np.floor(places))).all(axis=1)
    if not is_inside.all():
        line = next(islice(source.lines("%"), 1 + int(is_inside.argmin()), None))
        raise FileError(
            f"Line {line.number} names no place in a matrix of {n} rows and {d} columns, "
            "counted from 1.",
            line=line.number,
        )
    places -= 1
    rows, columns = places.T
    values = np.ones(len(entries)) if field == "pattern" else entries[:, 2]
    if mirror:
        if (rows < columns).any() and (rows > columns).any():
            message = "The matrix is declared symmetric, so it must list only one triangle."
            raise FileError(message, line=first.number)
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, mirror * values[off])
    return Sparse(from_coordinates((n, d), rows, columns, values))


def _dense(values: Floats, n: int, d: int, mirror: int) -> Floats:
    """The values run down the columns, and only those of the lower triangle if it is mirrored."""
    if not mirror:
        return values.reshape(d, n).T
    matrix = np.zeros((n, n))
    is_upper = ~np.tri(n, k=-1 if mirror == 1 else 0, dtype=np.bool_)
    matrix[is_upper] = mirror * values
    matrix.T[is_upper] = values
    return matrix


def _entries(file: BinaryIO, size: Line, count: int, width: int) -> Floats:
    """The numbers on the lines below the size."""
    blocks, passed, held = [np.empty((0, width))], 0, 0
    for lines in line_blocks(file):
        start = max(0, size.number - passed)
        if (numbers := _numbers(lines[start:], width)) is None:
            slot = first_refused(lines[start:], lambda some: _numbers(some, width)) + start
            raise FileError(
                f"Line {passed + slot + 1} is {quote(lines[slot].decode().strip())}, "
                f"but an entry has {width} number(s).",
                line=passed + slot + 1,
            )
        if (held := held + len(numbers)) <= count:
            blocks.append(numbers)
        passed += len(lines)
    if held != count:
        raise FileError(
            f"Line {size.number} promises {count} entries, but the file has {held}.",
            line=size.number,
        )
    return np.concatenate(blocks)


def _numbers(lines: list[bytes], width: int) -> Floats | None:
    # A first row of zeros sets the width, and spares NumPy's warning of no rows.
    for spelt in lines, (line.translate(_FORTRAN_EXPONENTS) for line in lines):
        with suppress(ValueError):
            return np.loadtxt([b"0 " * width, *spelt], comments="%", ndmin=2, encoding="utf-8")[1:]
    return None
