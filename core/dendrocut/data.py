"""The kinds of data that can be clustered, each validated when it is made by `of`."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dendrocut.arrays import Floats
from dendrocut.errors import InputError, Notice


@dataclass(frozen=True, eq=False)
class _Kind:
    kind: ClassVar[str]

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The whole content, from which `KINDS[kind](**arrays)` makes the same data again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def notices(self) -> list[Notice]:
        return []


@dataclass(frozen=True, eq=False)
class Points(_Kind):
    """n rows of d finite numbers."""

    kind = "points"
    values: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        array = as_floats(values, "points")
        if array.ndim > 0 and len(array) == 0:
            raise InputError("The data has no rows. Give at least one.")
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

    def notices(self) -> list[Notice]:
        values = self.values
        is_square = values.shape[0] == values.shape[1] > 1
        if not is_square or values.diagonal().any() or values.min() < 0 or not values.any():
            return []
        if not np.allclose(values, values.T):
            return []
        message = (
            "The table is square, symmetric and zero on its diagonal, like a distance matrix, "
            "but its rows are clustered as points."
        )
        return [Notice("looks_like_distances", message)]


Data = Points
KINDS: dict[str, type[Data]] = {Points.kind: Points}


def as_floats(values: ArrayLike, what: str) -> Floats:
    """Real numbers of any type and layout as a kernel takes them. The input is left unchanged."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"their type is {given.dtype}")
        with np.errstate(over="ignore"):
            array = np.require(given, np.float64, ["C", "A", "W", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {what} must be a regular array of real numbers: {error}") from None
    # Equal numbers must have equal bytes, for hashing: adding zero turns -0.0 into 0.0.
    negative_zero = np.iinfo(np.int64).min
    return array + 0.0 if array.size and array.view(np.int64).min() == negative_zero else array


def require_finite(table: Floats) -> None:
    if np.isfinite(table.min()) and np.isfinite(table.max()):
        return
    row, column = divmod(int(np.argmin(np.isfinite(table))), table.shape[1])
    fault = "missing (NaN)" if np.isnan(table[row, column]) else "infinite"
    raise InputError(
        f"The value in row {row}, column {column} is {fault}. Give a number or drop the row.",
        row=row,
        column=column,
    )
