import numpy as np
import pytest

from benchmarks.peers import same_partition
from benchmarks.service import Service
from benchmarks.speed import genie_row, run_trial


@pytest.mark.parametrize(
    ("theirs", "same"),
    [([7, 7, 2, 0], True), ([0, 0, 0, 1], False), ([0, 1, 2, 3], False), ([0, 1, 1, 2], False)],
)
def test_partitions_are_compared_up_to_renaming(theirs, same):
    assert same_partition(np.array([0, 0, 1, 2]), np.array(theirs)) is same


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_trial_agrees_with_the_peer_and_refuses_a_cached_tree(client, metric):
    row = genie_row(300, 7, 1.5, metric)
    points = row.generate(1)
    assert run_trial(Service(client), row, points).labels_agree
    with pytest.raises(RuntimeError, match="came from the cache"):
        run_trial(Service(client), row, points)
