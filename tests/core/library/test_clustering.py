import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import dendrocut
from tests.oracles.samples import sample

POINTS = sample("blobs", 80, 3)


def test_cluster_takes_numpy_scalars_strings_distances_and_weights():
    words = ["aaaa", "aaab", "zzzz", "zzzy"]
    found = dendrocut.cluster(words, "genie", k=np.int64(2), gini_threshold=np.float32(0.5))
    assert (found.labels.tolist(), found.predict(["zzyy"]).tolist()) == ([0, 0, 1, 1], [1])
    assert dendrocut.cluster([1, 5, 5], "single", height=2, metric="precomputed").k == 2
    weighted = dendrocut.cluster([[0], [1]], "ward", weights=[3, 3])
    assert weighted.labels is None
    assert weighted.hierarchy.heights == pytest.approx([3**0.5])


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("wart", {}, "Did you mean 'ward'"),
        ("genie", {"gini_treshold": 0.1}, "Did you mean 'gini_threshold'"),
        ("genie", {"k": 4}, "only 3 rows"),
        ("genie", {"k": 2, "height": 1}, "exactly one"),
        ("genie", {"weights": [1, 1, 2]}, "cannot use row weights"),
        ("ward", {"metric": "manhattan"}, "not defined under"),
    ],
)
def test_cluster_refuses_what_a_job_would(method, options, words):
    with pytest.raises(dendrocut.InputError, match=words):
        dendrocut.cluster([[0], [1], [5]], method, **options)


@pytest.mark.parametrize("cut", [{"k": 4}, {"height": 2.0}])
def test_a_new_cut_is_what_a_new_call_would_give(cut):
    first = dendrocut.cluster(POINTS, "average", k=2)
    again, anew = first.cut(**cut), dendrocut.cluster(POINTS, "average", **cut)
    assert (again.labels.tolist(), again.clusters()) == (anew.labels.tolist(), anew.clusters())
    assert again.predict(POINTS + 0.01).tolist() == anew.predict(POINTS + 0.01).tolist()
    assert first.k == 2


def test_a_cut_has_its_own_warnings():
    tied = dendrocut.cluster([[0], [1], [2], [9]], "single", k=3)
    assert repr(tied) == "<Clustering by single: 4 rows in 3 clusters; warnings: cut_through_tie>"
    assert repr(tied.cut(2)) == "<Clustering by single: 4 rows in 2 clusters>"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dendrocut.cluster(POINTS, "kmeans", k=2).cut(3), "no tree"),
        (lambda: dendrocut.cluster(POINTS, "ward").cut(), "exactly one"),
        (lambda: dendrocut.cluster(POINTS, "ward").cut(81), "1 to 80"),
        (lambda: dendrocut.cluster(POINTS, "ward").cut(2.5), "integer"),
        (lambda: dendrocut.cluster(POINTS, "ward").clusters(), "no clusters"),
    ],
)
def test_what_a_result_cannot_do_is_refused(call, words):
    with pytest.raises(dendrocut.InputError, match=words):
        call()


def test_an_approximate_result_says_so():
    rows = np.random.default_rng(0).normal(size=(3000, 40))
    found = dendrocut.cluster(rows, "genie", k=2, search="approximate")
    assert (found.exact, found.cut(3).exact) == (False, False)
    assert "approximate" in repr(found)
    assert dendrocut.cluster(POINTS, "genie").exact


def test_a_result_that_has_predicted_is_pickled():
    frame = pd.DataFrame(POINTS, columns=[*"xyz"]).assign(side=["a", "b"] * 40)
    found = dendrocut.cluster(frame, "average", k=3, columns="*")
    labels = found.predict(frame)
    assert pickle.loads(pickle.dumps(found)).predict(frame).tolist() == labels.tolist()


def shown(found):
    return ElementTree.fromstring(found._repr_html_().replace("<br>", "<br/>"))


def test_a_notebook_shows_users_text_as_text():
    markup = "<script>&</script>"
    frame = pd.DataFrame({markup: [0, 1, 8, 9], f"{markup}2": [*"aabb"]}, [markup, *"bcd"])
    page = shown(dendrocut.cluster(frame, "ward", k=2))
    assert not [element for element in page.iter() if element.tag.endswith("script")]
    for part in "table", "ul", "div":
        assert markup in "".join(page.find(part).itertext())


def test_a_notebook_shows_only_the_top_of_a_large_result():
    found = dendrocut.cluster(np.random.default_rng(0).normal(size=(5000, 2)), "genie", k=500)
    assert len(found._repr_html_()) < 50_000
    text = "".join(shown(found).itertext())
    assert "5,000 rows in 500 clusters" in text
    assert "488 more clusters" in text


@pytest.mark.parametrize(
    ("method", "k", "parts"), [("ward", None, ["p", "div"]), ("kmeans", 2, ["p", "table"])]
)
def test_a_notebook_shows_what_there_is(method, k, parts):
    assert [part.tag for part in shown(dendrocut.cluster(POINTS, method, k=k))] == parts


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("genie", {"k": 4}, "k is 4, but"),
        ("genie", {"k": 0}, "k: Give a whole number"),
        ("genie", {"gini_threshold": 7}, "gini_threshold: "),
        ("genie", {"k": 2, "height": 1}, "A cut takes"),
        ("kmeans", {"height": 1}, ".* Give `k`.\nKeep .*: method='auto', height=1.0$"),
        ("kmeans", {}, ".* Give `k`, as a number"),
        ("dbscan", {"k": 2}, ".* Leave out `k` and `height`.$"),
    ],
)
def test_a_refusal_names_arguments_and_not_a_request_s_fields(method, options, message):
    with pytest.raises(dendrocut.InputError, match=f"^{message}"):
        dendrocut.cluster([[0], [1], [5]], method, **options)


@pytest.mark.parametrize("run", [dendrocut.cluster, dendrocut.classical_linkage])
def test_a_method_s_memory_is_weighed_before_it_starts(run, monkeypatch):
    points = np.random.default_rng(0).random((2000, 2))  # Their matrix has 16 MB.
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 30e6)
    with pytest.raises(
        dendrocut.InputError, match=r"'weighted' needs up to .* this machine's 30 MB\..* ward,"
    ):
        run(points, "weighted")
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 60e6)
    run(points, "ward")
    with pytest.warns(UserWarning, match="'weighted' needs up to"):
        run(points, "weighted")
