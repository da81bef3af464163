"""What the library of a release pickled opens today, and gives the same answers."""

import gzip
import pickle

import pytest

import dendrocut
from tests.releases.pickles import answers_of, fitted
from tests.releases.release import Release


@pytest.fixture(scope="module")
def released():
    return pickle.loads(gzip.decompress((Release("fbbe427").folder / "pickles.gz").read_bytes()))


def test_each_result_predicts_describes_and_cuts_as_it_did(released):
    assert released.keys() == fitted().keys()
    for name, (found, answers) in released.items():
        assert answers_of(name, found) == answers, name
        assert answers_of(name, pickle.loads(pickle.dumps(found))) == answers, name


def test_the_tree_of_auto_is_not_cut_by_height(released):
    with pytest.raises(dendrocut.InputError, match="only put its merges in order"):
        released["strings"][0].cut(height=2)


def test_each_result_with_clusters_can_be_edited(released):
    for name, (found, _) in released.items():
        if isinstance(found, dendrocut.Clustering) and (found.k or 0) > 1:
            merged = dendrocut.cluster(follows=found, edits=[{"merge": [0, 1]}])
            assert merged.labels.tolist() == [0 if each == 1 else each for each in found.labels], (
                name
            )
