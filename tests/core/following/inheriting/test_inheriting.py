import numpy as np
import pytest

import dendrocut
from dendrocut.following.requests import inherited
from dendrocut.methods.spec import Spec

AUTO = {"metric": "euclidean"}
WARD = {"method": {"name": "ward"}, "metric": "euclidean", "cut": {"k": 3}}


def following(earlier, **given):
    spec = Spec.model_validate(earlier).with_method_defaults()
    return Spec.model_validate(inherited(given, spec, spec.method)).with_method_defaults()


@pytest.mark.parametrize(
    ("name", "cut", "expected"),
    [
        ("auto", {"k": 3}, None),
        ("kmeans", {"k": 3}, {"k": "auto"}),
        ("ward", {"k": 3}, {"k": "auto"}),
        ("dbscan", None, None),
        ("hdbscan", {"k": "auto"}, {"k": "auto"}),
        ("ward", {"height": 2.0}, {"height": 2.0}),
    ],
)
def test_k_is_open_again_and_a_height_stays(name, cut, expected):
    found = following({"method": {"name": name}, "cut": cut}).cut
    assert (found and found.model_dump(exclude_none=True)) == expected


def test_a_height_goes_where_the_method_takes_none():
    earlier = WARD | {"cut": {"height": 2.0}}
    assert following(earlier, method={"name": "dbscan"}).cut is None
    assert following(earlier, method={"name": "kmeans"}).cut.k == "auto"


@pytest.mark.parametrize(
    ("earlier", "given", "expected"),
    [
        (AUTO, {}, ("auto", "auto", "auto")),
        (AUTO, {"method": {"name": "ward"}}, ("none", "none", "exact")),
        (AUTO, {"metric": "cosine"}, ("none", "auto", "auto")),
        (AUTO, {"cut": {"height": 1.0}}, ("none", "none", "auto")),
        (WARD, {"method": {"name": "auto"}}, ("auto", "auto", "auto")),
        (WARD | {"scale": "range"}, {"method": {"name": "auto"}}, ("none", "range", "auto")),
        (WARD | {"prepare": "auto"}, {"method": {"name": "genie"}}, ("auto", "auto", "exact")),
    ],
)
def test_choices_stay_and_defaults_follow_them(earlier, given, expected):
    spec = following(earlier, **given)
    assert (spec.prepare, spec.scale, spec.search) == expected


def test_parameters_stay_with_their_method_and_metric():
    genie = {"name": "genie", "gini_threshold": 0.7}
    earlier = {"method": genie, "metric": "minkowski", "minkowski_p": 3.0, "seed": 5}
    spec = following(earlier, method={"name": "genie", "min_samples": 4})
    assert (spec.method.gini_threshold, spec.method.min_samples) == (0.7, 4)
    assert (spec.minkowski_p, spec.seed) == (3, 5)
    assert following(earlier, metric="cosine").minkowski_p is None


def test_the_library_clusters_the_same_rows_again():
    points = np.repeat([[0], [30], [90]], 20, axis=0) + np.random.default_rng(0).random((60, 1))
    first = dendrocut.cluster(points, "kmeans", k=2)
    assert dendrocut.cluster(follows=first).labels.tolist() == first.labels.tolist()
    assert dendrocut.cluster(follows=first, method="average", k=4).hierarchy.leaves == 60


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"follows": None}, "Give the `data`"),
        ({"follows": "job"}, "takes a Clustering"),
        ({"append": True}, "Give the data"),
        ({"columns": ["x"]}, "as they were read"),
        ({"edits": [{"split": 0}], "method": "single"}, "`method` has no effect"),
    ],
)
def test_the_library_refuses(arguments, message):
    first = dendrocut.cluster([[0], [1], [9]], "ward", k=2)
    with pytest.raises(dendrocut.InputError, match=message):
        dendrocut.cluster(**{"follows": first} | arguments)
