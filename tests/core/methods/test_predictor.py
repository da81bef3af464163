"""What a method prepares for placing rows is reused, and no call leaves a trace on the next."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import dendrocut
from dendrocut.data import Points
from dendrocut.data.dataset import Dataset
from dendrocut.methods.base import FittedState
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.predicting.rule import Predictor
from dendrocut.methods.spec import Spec
from dendrocut.tree import Partition

METHODS = {
    "genie": {"k": 3},
    "kmeans": {"k": 3},
    "gaussian_mixture": {"k": 3},
    "model_based": {},
    "a_ward": {"k": 3},
    "a_ward_pb": {"k": 3, "p": 1.7, "beta": 2.5},
    "hdbscan": {"min_cluster_size": 15},
    "dbscan": {"eps": 1.0},
}


@pytest.mark.parametrize("method", METHODS)
def test_rows_get_the_same_label_alone_beside_an_outlier_and_from_a_copy(method):
    centres = np.array([[0.0, 0], [9, 0], [0, 9]])
    known = centres.repeat(40, axis=0) + np.random.default_rng(0).normal(0, 0.4, (120, 2))
    found = dendrocut.cluster(known, method, **METHODS[method])
    expected = [0, 1, 2]
    assert [found.predict(row[None])[0] for row in centres] == expected
    assert found.predict(np.vstack((centres, [[-1e4, 1e3]])))[:3].tolist() == expected
    assert pickle.loads(pickle.dumps(found)).predict(centres).tolist() == expected


@pytest.mark.parametrize(
    ("search", "metric", "is_exact"),
    [
        ("approximate", "cosine", False),
        ("approximate", "canberra", True),
        ("auto", "cosine", True),
        ("exact", "cosine", True),
    ],
)
def test_a_prediction_says_whether_its_search_was_exact(search, metric, is_exact):
    known, new = np.split(np.random.default_rng(0).normal(size=(120, 6)), [100])
    spec = Spec(metric=metric, search=search)
    dataset = Dataset(Points.of(known))
    rows = KnownRows(spec.task(dataset), lambda: dataset)
    partition = Partition.of(np.arange(100, dtype=np.int32) % 3)
    model = FittedModel(rows, spec.method, FittedState({}, {}, None), partition)
    found = Predictor.of(model, rows.search()).predict(Dataset(Points.of(new)))
    assert found.exact == is_exact
    np.testing.assert_allclose(found.distances, cdist(new, known, metric).min(axis=1))
    assert np.array_equal(found.labels, cdist(new, known, metric).argmin(axis=1) % 3)
