import numpy as np
import pytest

from benchmarks.methods.plot import read_speed_ups
from benchmarks.methods.speed import HEADER, Trial, genie_row, run_trial, summarise
from benchmarks.support.peers import same_partition
from benchmarks.support.report import markdown_table
from benchmarks.support.service import Service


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


def test_the_plot_reads_both_speed_ups_from_the_printed_table():
    row = genie_row(300, 7, 1.5)
    trial = Trial(upload_seconds=3, job_seconds=1, peer_seconds=2, labels_agree=True)
    page = f"# Performance\n\n{markdown_table(HEADER, [summarise(row, [trial])])}\n\nMore."
    assert read_speed_ups(page) == (
        [row.title],
        {"Speed-up": [2], "Speed-up with the upload": [0.5]},
    )
