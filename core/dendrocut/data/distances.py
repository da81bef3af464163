"""Distances that the user has measured."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data.base import Kind, as_floats, require_finite, require_rows
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats, Longs

ROUNDING = 2e-6
"""What arithmetic in single precision may leave, as a share of the terms that went into it."""

_DOUBLE_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Distances(Kind):
    """The upper triangle of the matrix, row by row, as in SciPy."""

    kind = "distances"
    condensed: Floats

    @classmethod
    def of(cls, matrix: ArrayLike) -> Self:
        """From a square matrix. Where the triangles differ by rounding, the smaller is kept."""
        square = as_floats(matrix, "distances")
        if square.ndim > 0:
            require_rows(len(square))
        if square.ndim != 2 or square.shape[0] != square.shape[1]:
            raise InputError(
                f"A distance matrix is square, but this one's shape is {square.shape}. "
                "Give an upper triangle as `condensed_distances`, and coordinates as `points`."
            )
        require_finite(square)
        n = len(square)
        slack = _slack(max(square.max(), 0.0))
        if square.min() < -slack:
            row, column = divmod(int(np.argmax(square < -slack)), n)
            raise _not_a_distance(square[row, column], row, column)
        _require_zero_diagonal(square, max(slack, ROUNDING * square.max()))
        condensed = np.empty(n * (n - 1) // 2)
        start = 0
        for row in range(n - 1):
            condensed[start : start + n - 1 - row] = _symmetric_row(square, row, slack)
            start += n - 1 - row
        return cls(condensed)

    @classmethod
    def of_condensed(cls, values: ArrayLike) -> Self:
        condensed = as_floats(values, "condensed distances")
        if condensed.ndim != 1:
            raise InputError(
                f"Condensed distances are one flat list, but their shape is {condensed.shape}. "
                "Give a square matrix as `distances`."
            )
        count, n = len(condensed), _side(len(condensed))
        if count != n * (n - 1) // 2:
            raise InputError(
                f"There are {count} condensed distances, but n rows have n(n - 1)/2: "
                f"{n * (n - 1) // 2} for {n} rows and {n * (n + 1) // 2} for {n + 1}."
            )
        if count == 0 or (condensed.min() >= 0 and condensed.max() < np.inf):
            return cls(condensed)
        finite = np.isfinite(condensed)
        slack = _slack(condensed.max(where=finite, initial=0.0))
        usable = finite & (condensed >= -slack)
        if not usable.all():
            slot = int(usable.argmin())
            raise _not_a_distance(condensed[slot], *condensed_place(slot, count))
        return cls(np.maximum(condensed, 0.0))

    @property
    def n(self) -> int:
        return _side(len(self.condensed))

    def take(self, rows: Longs) -> Self:
        """`rows` must rise."""
        origins = rows * (2 * self.n - rows - 3) // 2 - 1
        parts = [self.condensed[origin + rows[at:]] for at, origin in enumerate(origins, 1)]
        return type(self)(np.concatenate(parts))


def condensed_place(slot: int, count: int) -> tuple[int, int]:
    """The row and column of one of `count` condensed distances, in a matrix that holds them all."""
    n = _side(count - 1) + 1
    row_ends = np.cumsum(np.arange(n - 1, 0, -1))
    row = int(np.searchsorted(row_ends, slot, side="right"))
    return row, n - int(row_ends[row] - slot)


def _side(count: int) -> int:
    """The largest n for which n(n - 1)/2 is at most `count`."""
    return (1 + math.isqrt(1 + 8 * count)) // 2


def _slack(largest: float) -> float:
    """How far cancelling terms may move an entry.

    Single precision is assumed only for terms the size of cosines: one vast entry must not excuse
    real faults among the small ones.
    """
    return max(_DOUBLE_ROUNDING * largest, ROUNDING * min(10 * largest, 1.0))


def _not_a_distance(value: float, row: int, column: int) -> InputError:
    return InputError(
        f"The distance in row {row}, column {column} is {value}. "
        "Distances must be finite and not negative.",
        row=row,
        column=column,
    )


def _require_zero_diagonal(square: Floats, slack: float) -> None:
    # The root of a cancelled square, as in |x|² - 2xy + |y|², is the usual residue here.
    off = square.diagonal() > slack
    if off.any():
        row = int(off.argmax())
        raise InputError(
            f"The distance from row {row} to itself is {square[row, row]}, not 0. "
            "If these are similarities, turn them into distances first.",
            row=row,
            column=row,
        )


def _symmetric_row(square: Floats, row: int, slack: float) -> Floats:
    upper, lower = square[row, row + 1 :], square[row + 1 :, row].copy()
    smaller = np.minimum(upper, lower)
    off = np.abs(upper - lower) > ROUNDING * smaller + 2 * slack
    if off.any():
        column = row + 1 + int(off.argmax())
        raise InputError(
            f"The matrix is not symmetric: row {row}, column {column} is {square[row, column]}, "
            f"but row {column}, column {row} is {square[column, row]}. "
            "Make them equal, for example by averaging the matrix with its transpose.",
            row=row,
            column=column,
        )
    return np.maximum(smaller, 0.0)
