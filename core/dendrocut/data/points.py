"""Tables of numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data.base import Kind, as_floats, require_finite, require_rows
from dendrocut.data.errors import Caveat, InputError
from dendrocut.runtime.arrays import Floats, Longs


@dataclass(frozen=True, eq=False)
class Points(Kind):
    """n rows of d finite numbers."""

    kind = "points"
    values: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        array = as_floats(values, "points")
        if array.ndim > 0:
            require_rows(len(array))
        if array.ndim != 2:
            raise InputError(
                f"Points are a table of rows and columns, but this array's shape is {array.shape}. "
                "Give a single column as [[1], [2], ...]."
            )
        if array.shape[1] == 0:
            raise InputError("The rows are empty. Give at least one number in each.", row=0)
        require_finite(array)
        return cls(array)

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def d(self) -> int:
        return int(self.values.shape[1])

    def warnings(self) -> list[Caveat]:
        values = self.values
        is_square = values.shape[0] == values.shape[1] > 1
        if not is_square or values.diagonal().any() or values.min() < 0 or not values.any():
            return []
        if not np.allclose(values, values.T):
            return []
        message = (
            "The table is square, symmetric and zero on its diagonal, like a distance matrix, "
            "but its rows are clustered as points. Give it as `distances` if that is what it holds."
        )
        return [Caveat("looks_like_distances", message)]

    def take(self, rows: Longs) -> Self:
        return type(self)(self.values[rows])

    def joined(self, other: Self) -> Self:
        return type(self)(np.vstack((self.values, other.values)))
