"""Points in two parts, of which the first stays in the blob store until all of it is needed.

Rows that are appended to a large dataset share its file. Only they are written and hashed.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dendrocut.data import Points
from dendrocut.data.cells import Cells
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut_workers.model.dataset import Base
from dendrocut_workers.stores.storage.blobs import Blobs


class StackedPoints(Points):
    """The rows of the `base`, which the blob `key` holds, and then those of the `tail`."""

    key: str
    base: Base
    tail: Cells
    _blobs: Blobs

    def __init__(self, blobs: Blobs, key: str, base: Base, tail: Cells) -> None:
        vars(self).update(_blobs=blobs, key=key, base=base, tail=tail)

    @classmethod
    def of(cls, values: ArrayLike) -> Any:
        return Points.of(values)

    @cached_property
    def cells(self) -> Cells:
        reserve(self.n * self.d * self.item_size)
        cells = np.empty((self.n, self.d), self.tail.dtype)
        self._blobs.read(self.key, "data", into={"values": cells[: self.base.n]})
        cells[self.base.n :] = self.tail
        return cells

    @property
    def n(self) -> int:
        return self.base.n + len(self.tail)

    @property
    def d(self) -> int:
        return int(self.tail.shape[1])

    @property
    def item_size(self) -> int:
        return self.tail.itemsize

    @property
    def is_narrow(self) -> bool:
        return Points(self.tail).is_narrow

    def rows(self, rows: slice | Indexes | Longs) -> Floats:
        places = np.arange(*rows.indices(self.n)) if isinstance(rows, slice) else rows
        return Points(self._taken(places)).values

    def take(self, rows: Longs) -> Any:
        return Points(self._taken(rows))

    def joined(self, other: Points) -> Any:
        """The base keeps its type, so rows that this cannot hold make the points whole."""
        if other.cells.dtype != self.tail.dtype:
            other = Points(other.values).narrowed(self.tail.dtype)
        if other.cells.dtype != self.tail.dtype:
            reserve(2 * 8 * self.n * self.d)
            return Points(self.cells).joined(other)
        return StackedPoints(self._blobs, self.key, self.base, np.vstack((self.tail, other.cells)))

    def _taken(self, rows: Indexes | Longs) -> Cells:
        is_base, is_loaded = rows < self.base.n, "cells" in vars(self)
        of_base = None if is_loaded else self._blobs.rows(self.key, "data.values", rows[is_base])
        if of_base is None:
            return self.cells[rows]
        cells = np.empty((len(rows), self.d), self.tail.dtype)
        cells[is_base], cells[~is_base] = of_base, self.tail[rows[~is_base] - self.base.n]
        return cells
