import numpy as np
import pytest

from dendrocut.runtime.groups import grouped, rows_by_label
from dendrocut.runtime.sorting import stable_order


@pytest.mark.parametrize("n", [0, 1, 5000])
def test_the_order_is_that_of_a_stable_sort(n):
    keys = np.random.default_rng(n).choice([-(2**31), -1, 0, 7, 2**31 - 1], n).astype(np.int32)
    np.testing.assert_array_equal(stable_order(keys), np.argsort(keys, kind="stable"))


def test_rows_are_listed_by_label():
    labels = np.array([2, -1, 0, 2, 0], np.int32)
    members, bounds = grouped(labels)
    assert (members.tolist(), bounds.tolist()) == ([2, 4, 0, 3], [0, 2, 2, 4])
    listed = [(label, rows.tolist()) for label, rows in rows_by_label(labels).items()]
    assert listed == [(-1, [1]), (0, [2, 4]), (2, [0, 3])]
