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
    """Labels that run from 0 in order of first appearance, or are `NOISE`, and their counts.

    A clustering that follows another keeps that one's numbers, so they may have any order and gaps.
    All computing goes by the labels, and every answer shows the numbers.
    """

    labels: Indexes
    sizes: Longs
    warnings: list[Caveat] = field(default_factory=list)
    numbers: Indexes | None = None
    """Each label's number. None if that is the label itself."""
    retired: int = 0
    """How many numbers belong to clusters that are gone. None of them is given out again."""

    @classmethod
    def of(cls, groups: Indexes, warnings: list[Caveat] | None = None) -> Self:
        """Relabel rows from any small ids of their groups. A negative id is noise."""
        ids = int(groups.max()) + 1
        labels, sizes = np.empty_like(groups), np.zeros(min(ids, len(groups)), np.int64)
        count = _relabel(groups, np.full(ids, NOISE, np.int32), labels, sizes)
        return cls(labels, sizes[:count].copy(), warnings or [])

    @classmethod
    def numbered(cls, row_numbers: Indexes, numbers_used: int = 0) -> Self:
        """From each row's number. All those below `numbers_used` have been given out."""
        plain = cls.of(row_numbers)
        numbers = np.empty(plain.k + 1, np.int32)
        numbers[plain.labels] = row_numbers
        numbers = numbers[: plain.k]
        retired = max(numbers_used, int(numbers.max(initial=NOISE)) + 1) - plain.k
        is_plain = np.array_equal(numbers, np.arange(plain.k))
        return cls(plain.labels, plain.sizes, [], None if is_plain else numbers, retired)

    @property
    def k(self) -> int:
        return len(self.sizes)

    @property
    def numbers_used(self) -> int:
        return self.k + self.retired

    @property
    def row_numbers(self) -> Indexes:
        return self.number_of(self.labels)

    @property
    def sizes_by_number(self) -> Longs:
        """A cluster that is gone has 0."""
        sizes = np.zeros(self.numbers_used, np.int64)
        sizes[self.number_of(np.arange(self.k, dtype=np.int32))] = self.sizes
        return sizes

    def number_of(self, labels: Indexes) -> Indexes:
        """Noise stays noise."""
        return labels if self.numbers is None else np.append(self.numbers, np.int32(NOISE))[labels]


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
