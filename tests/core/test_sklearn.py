import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, is_valid_linkage
from scipy.spatial.distance import pdist, squareform
from sklearn import config_context
from sklearn.cluster import AgglomerativeClustering
from sklearn.datasets import load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import dendrocut
from dendrocut.methods.registry import METHODS
from dendrocut.sklearn import Dendrocut
from dendrocut.tree.views import over_rows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

POINTS, CLASSES = make_blobs(90, 3, centers=3, cluster_std=0.5, random_state=1)


@pytest.mark.sampled(most=46)
@parametrize_with_checks(
    [Dendrocut(), Dendrocut("ward", 3), Dendrocut("genie"), Dendrocut("kmeans", 2)]
)
def test_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("linkage", ["ward", "average", "complete", "single"])
def test_the_tree_is_that_of_agglomerative_clustering(linkage):
    ours = Dendrocut(linkage, 4).fit(POINTS)
    theirs = AgglomerativeClustering(4, linkage=linkage, compute_distances=True).fit(POINTS)
    assert np.array_equal(ours.children_, np.sort(theirs.children_))
    assert ours.distances_ == pytest.approx(theirs.distances_)
    assert (ours.n_leaves_, ours.n_clusters_) == (90, 4)
    assert adjusted_rand_score(ours.labels_, theirs.labels_) == 1


def test_a_merge_at_the_threshold_is_not_made():
    line = [[0], [1], [3], [7]]
    theirs = AgglomerativeClustering(None, linkage="single", distance_threshold=2).fit(line)
    assert Dendrocut("single", distance_threshold=2).fit(line).n_clusters_ == theirs.n_clusters_
    with pytest.raises(ValueError, match="n_clusters or distance_threshold"):
        Dendrocut("single", 2, distance_threshold=2).fit(line)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_gives_labels_without_a_count(name):
    model = Dendrocut(name, method_params=METHODS[name].traits.warm_up_parameters).fit(POINTS)
    assert np.array_equal(model.predict(POINTS), model.labels_)
    assert hasattr(model, "children_") == (model.clustering_.hierarchy is not None)
    if hasattr(model, "children_"):
        assert np.array_equal(np.sort(model.children_, axis=None), np.arange(2 * 90 - 2))


def test_leaves_of_several_rows_are_unfolded_and_noise_joins_last():
    children, sizes = np.array([[0, 1], [2, 3]], np.int32), np.array([2, 3], np.int32)
    leaf_of = np.array([1, -1, 0, 2, 1, 0], np.int32)
    tree = dendrocut.Hierarchy(children, np.array([1.0, 5.0]), sizes, leaf_of=leaf_of)
    linkage = over_rows(tree).linkage()
    assert is_valid_linkage(linkage)
    assert linkage[:, 2].tolist() == [0, 0, 1, 5, 5]
    assert adjusted_rand_score(fcluster(linkage, 0.5, "distance"), leaf_of) == 1
    assert adjusted_rand_score(fcluster(linkage, 2, "distance"), [0, 1, 0, 2, 0, 0]) == 1


def test_it_ends_a_pipeline_and_can_be_tuned():
    wine, classes = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), Dendrocut("ward")).set_output(transform="pandas")
    search = GridSearchCV(
        pipeline,
        {"dendrocut__n_clusters": [2, 3, 8]},
        scoring="adjusted_rand_score",
        cv=[(np.arange(0, 178, 2), np.arange(1, 178, 2))],
    )
    assert search.fit(wine, classes).best_params_ == {"dendrocut__n_clusters": 3}
    assert list(search.best_estimator_[-1].feature_names_in_) == list(wine.columns)


def test_every_column_of_a_frame_is_a_feature():
    frame = pd.DataFrame({"id": np.arange(90), "x": POINTS[:, 0]})
    expected = dendrocut.cluster(frame.to_numpy(), "ward", k=3).labels
    assert np.array_equal(Dendrocut("ward", 3).fit_predict(frame), expected)


def test_a_refit_leaves_nothing_of_the_last_method():
    model = Dendrocut("hdbscan").fit(POINTS)
    assert model.probabilities_.shape == (90,)
    model.set_params(method="kmeans", n_clusters=3).fit(POINTS)
    assert not hasattr(model, "probabilities_")
    assert not hasattr(model, "children_")


def test_distances_and_strings():
    model = Dendrocut("average", 3, metric="precomputed").fit(squareform(pdist(POINTS)))
    assert adjusted_rand_score(model.labels_, CLASSES) == 1
    assert not hasattr(model, "predict")
    words = Dendrocut("average", 2).fit(["kitten", "mitten", "orange", "oranges"])
    assert words.predict(["sitten", "range"]).tolist() == [0, 1]


BERTOPIC = """
import sys
sys.modules["umap"] = None  # BERTopic does without, and is then quick to import.
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

embeddings, classes = make_blobs(300, 32, centers=3, random_state=0)
texts = [("lost card", "exchange rate", "reset password")[each] for each in classes]
{example}
assert adjusted_rand_score(topics, classes) == 1
assert {{word for word, _ in model.get_topic(topics[0])[:2]}} == set(texts[0].split())
assert list(model.transform(texts[:9], embeddings[:9] + 0.01)[0]) == topics[:9]
"""


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("bertopic"), reason="BERTopic is not installed")
def test_the_manuals_bertopic_example_finds_the_topics():
    page = (Path(__file__).parents[2] / "docs" / "scikit-learn.md").read_text()
    example = re.search(r"```py\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run([sys.executable, "-c", BERTOPIC.format(example=example)], check=True)


def test_warnings_are_raised():
    with pytest.warns(UserWarning, match="same height"):
        Dendrocut("single", 2).fit([[0], [1], [2]])


@pytest.mark.slow
def test_scikit_learn_is_needed_by_this_module_alone():
    script = """
import sys
sys.modules["sklearn"] = None
import dendrocut, dendrocut_service.cli
import dendrocut.sklearn
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert shown.stderr.endswith("which the extra `sklearn` installs.\n")


@pytest.mark.parametrize("is_routed", [False, True])
def test_sample_weight_counts_as_repeated_rows(is_routed):
    counts = np.arange(90) % 4 + 1
    repeated = Dendrocut("ward", 7).fit(POINTS.repeat(counts, axis=0))
    with config_context(enable_metadata_routing=is_routed):
        model = Dendrocut("ward", 7)
        if is_routed:
            make_pipeline(model.set_fit_request(sample_weight=True)).fit(
                POINTS, sample_weight=counts
            )
        else:
            model.fit_predict(POINTS, sample_weight=counts)
    assert model.distances_ == pytest.approx(repeated.distances_[-89:])


def test_weights_are_never_ignored():
    with pytest.raises(ValueError, match="cannot use row weights"):
        Dendrocut("genie").fit(POINTS, sample_weight=np.ones(90))
    with pytest.raises(TypeError, match="'sample_weights'"):
        Dendrocut("ward").fit(POINTS, sample_weights=np.ones(90))


@pytest.mark.parametrize("run", [Dendrocut("ward", 2).fit, dendrocut.a_ward])
def test_masked_values_are_gaps(run):
    with pytest.raises(ValueError, match="NaN"):
        run(np.ma.masked_greater(POINTS, 0))


def test_a_series_of_strings_is_a_list_of_them():
    words = pd.Series(["kitten", "mitten", "orange", "oranges"], index=[5, 6, 7, 8])
    assert Dendrocut("average", 2).fit_predict(words).tolist() == [0, 0, 1, 1]


def test_a_threshold_of_zero_keeps_equal_rows_apart_as_agglomerative_clustering_does():
    points = [[0], [0], [1], [1], [5]]
    theirs = AgglomerativeClustering(None, distance_threshold=0).fit(points)
    ours = Dendrocut("ward", distance_threshold=0).fit(points)
    assert ours.n_clusters_ == theirs.n_clusters_ == 5


def test_a_fit_to_strings_forgets_the_columns_of_an_earlier_one():
    model = Dendrocut("average", 2).fit(pd.DataFrame({"x": [0, 1, 5]})).fit(["a", "b", "ccc"])
    assert not hasattr(model, "n_features_in_")
    assert not hasattr(model, "feature_names_in_")
