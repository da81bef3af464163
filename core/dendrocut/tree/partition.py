"""A flat clustering."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from dendrocut.data.errors import Caveat
from dendrocut.runtime.arrays import Indexes, Longs
from dendrocut.runtime.jit import kernel

NOISE = -1


@dataclass(frozen=True, eq=False)
class Partition:
    """Labels that run from 0 in order of first appearance, or are `NOISE`, and their counts."""

    labels: Indexes
    sizes: Longs
    warnings: list[Caveat] = field(default_factory=list)

    @classmethod
    def of(cls, groups: Indexes, warnings: list[Caveat] | None = None) -> Self:
        """Relabel rows from any small ids of their groups. A negative id is noise."""
        ids = int(groups.max()) + 1
        labels, sizes = np.empty_like(groups), np.zeros(min(ids, len(groups)), np.int64)
        count = _relabel(groups, np.full(ids, NOISE, np.int32), labels, sizes)
        return cls(labels, sizes[:count].copy(), warnings or [])

    @property
    def k(self) -> int:
        return len(self.sizes)


@kernel
def _relabel(groups: Indexes, label_of: Indexes, labels: Indexes, sizes: Longs) -> int:
    """Number the groups by first appearance, count their rows, and return how many there are.

    `label_of` starts as all `NOISE`, and `sizes` as zeros.
    """
    count = 0
    for row in range(len(groups)):
        group = groups[row]
        if group < 0:
            labels[row] = NOISE
            continue
        if label_of[group] == NOISE:
            label_of[group] = count
            count += 1
        labels[row] = label_of[group]
        sizes[labels[row]] += 1
    return count
