import numpy as np
import pytest

from dendrocut.tree import Partition


@pytest.mark.parametrize("seed", range(30))
def test_numbers_survive_whatever_their_order_and_gaps(seed):
    random = np.random.default_rng(seed)
    given = random.integers(-1, 9, random.integers(1, 12)).astype(np.int32)
    partition = Partition.numbered(given, numbers_used=10)
    assert partition.row_numbers.tolist() == given.tolist()
    assert partition.labels.tolist() == Partition.of(given).labels.tolist()
    assert partition.sizes_by_number.tolist() == [(given == each).sum() for each in range(10)]
