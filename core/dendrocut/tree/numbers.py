"""The numbers that a partition's clusters are shown by."""

import numpy as np

from dendrocut.tree.partition import Partition


def numbers_of(partition: Partition) -> list[int]:
    """By label."""
    return list(partition.number_of(np.arange(partition.k, dtype=np.int32)).tolist())


def sizes_of(partition: Partition) -> dict[int, int]:
    """By number, for the clusters that have rows."""
    return dict(zip(numbers_of(partition), partition.sizes.tolist(), strict=True))
