import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score, homogeneity_score

import dendrocut
from dendrocut.features.text.model import TextModel, text_model
from dendrocut.methods.registry import METHODS
from dendrocut.sklearn import Dendrocut
from tests.support.tickets import NEW_TICKETS, tickets

TEXTS, TOPICS = (each[::3] for each in tickets())
both_metrics = pytest.mark.parametrize("metric", ["semantic", "tfidf"])
# Their exponents are given, since a search for them takes long in so many columns.
PARAMETERS = {"a_ward_pb": {"p": 2, "beta": 2}, "ward_p": {"p": 2}}


def cluster_by(name, texts, metric, k):
    k = k if METHODS[name].traits.takes_cut else None
    return dendrocut.cluster(texts, name, metric=metric, k=k, **PARAMETERS.get(name, {}))


@pytest.mark.sampled
@both_metrics
@pytest.mark.parametrize("name", METHODS)
def test_every_method_clusters_and_places_texts(name, metric):
    texts = [*TEXTS, "", TEXTS[0]]
    found = pickle.loads(pickle.dumps(cluster_by(name, texts, metric, k=4)))
    assert len(found.labels) == len(texts)
    assert found.predict(TEXTS).tolist() == found.labels[: len(TEXTS)].tolist()
    assert set(found.predict(NEW_TICKETS)) <= {-1, *found.labels}
    assert [each["center"] for each in found.clusters()] == [None] * found.k
    projection = found.embedding.projection
    assert (projection.columns if projection else found.embedding.width) <= METHODS[
        name
    ].traits.most_columns


@pytest.mark.sampled
@both_metrics
@pytest.mark.parametrize("texts", [["", ""], ["lost card", "late parcel", "lost card"]], ids=repr)
@pytest.mark.parametrize("name", METHODS)
def test_a_few_texts_are_clustered_or_refused_as_points_are(name, metric, texts):
    try:
        labels = cluster_by(name, texts, metric, k=1).labels
    except dendrocut.InputError as error:
        labels = str(error)
        assert "rows" in labels
    else:
        assert labels[0] == labels[-1]


@both_metrics
@pytest.mark.parametrize("name", ["auto", "kmeans", "ward", "gaussian_mixture", "som"])
def test_the_topics_are_found_in_vectors_and_in_projections(name, metric):
    found = cluster_by(name, tickets()[0], metric, k=3)
    assert adjusted_rand_score(tickets()[1], found.labels) > 0.9
    assert found.predict(NEW_TICKETS).tolist() == [0, 1, 2]


@both_metrics
@pytest.mark.parametrize("name", ["kmeans", "gaussian_mixture"])
def test_copies_of_a_few_long_texts_span_fewer_axes_than_a_projection_has(name, metric):
    words = ["".join(letters) for letters in product("abcdefgh", repeat=3)]
    texts = [" ".join(words[start::2]) for start in (0, 1)] * 150
    assert cluster_by(name, texts, metric, k=2).labels.tolist() == [0, 1] * 150


@both_metrics
@pytest.mark.parametrize("name", ["sting", "wavecluster", "bridge"])
def test_a_map_of_neighbours_keeps_the_topics_apart(name, metric):
    found = dendrocut.cluster(tickets()[0], name, metric=metric)
    assert found.embedding.projection.kind == "neighbors"
    is_clustered = found.labels >= 0
    assert homogeneity_score(tickets()[1][is_clustered], found.labels[is_clustered]) > 0.9


@pytest.mark.parametrize("name", ["single", "average", "complete"])
def test_heights_are_cosine_distances(name):
    right = linkage(pdist(text_model().embed(TEXTS).astype(float), "cosine"), name)[:, 2]
    found = dendrocut.cluster(TEXTS, name, metric="semantic")
    np.testing.assert_allclose(found.hierarchy.heights, right, atol=1e-9)
    alone = dendrocut.classical_linkage(TEXTS, name, metric="semantic")
    np.testing.assert_allclose(alone.heights, right, atol=1e-9)


def test_centres_of_single_texts_are_at_their_cosine_distance():
    right = pdist(text_model().embed(TEXTS).astype(float), "cosine").min()
    found = dendrocut.cluster(TEXTS, "generalized_centroid")
    assert found.hierarchy.heights[0] == pytest.approx(right, abs=1e-6)


@both_metrics
def test_the_order_of_the_rows_does_not_change_auto(metric):
    texts = np.array([*tickets()[0], *TEXTS], object)
    order = np.random.default_rng(0).permutation(len(texts))
    first, second = (dendrocut.cluster(list(each), metric=metric) for each in (texts, texts[order]))
    assert adjusted_rand_score(first.labels[order], second.labels) == 1


@both_metrics
@pytest.mark.parametrize("name", ["auto", "kmeans", "average"])
def test_rows_take_weights(name, metric):
    weights = 1 + np.arange(len(TEXTS)) % 3
    found = dendrocut.cluster(TEXTS, name, metric=metric, k=3, weights=weights)
    assert found.labels.tolist() == TOPICS.tolist()


def test_only_new_texts_are_embedded_after_the_fit(monkeypatch):
    embedded, embed = [], TextModel.embed

    def recording(model, texts):
        embedded.append(list(texts))
        return embed(model, texts)

    monkeypatch.setattr(TextModel, "embed", recording)
    found = pickle.loads(pickle.dumps(dendrocut.cluster(TEXTS * 2, k=3)))
    found.clusters(), found.confidence(), found.cut(5).clusters()
    assert found.predict([TEXTS[-1], NEW_TICKETS[1], TEXTS[0]]).tolist() == [2, 1, 0]
    assert embedded == [sorted(TEXTS), [NEW_TICKETS[1]]]


def test_a_result_keeps_its_model_when_the_setting_changes(monkeypatch, tmp_path):
    found = dendrocut.cluster(TEXTS, k=3)
    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", str(tmp_path))
    assert found.predict(NEW_TICKETS).tolist() == [0, 1, 2]


@pytest.mark.parametrize("form", [list, pd.Series, np.array])
def test_the_library_and_the_estimator_need_no_option(form):
    assert dendrocut.cluster(form(TEXTS), k=3).embedding.model == text_model().name
    fitted = Dendrocut(n_clusters=3).fit(form(TEXTS))
    assert fitted.labels_.tolist() == TOPICS.tolist()
    assert fitted.predict(form(NEW_TICKETS)).tolist() == [0, 1, 2]


def test_a_threshold_of_one_counts_edits():
    fitted = Dendrocut(distance_threshold=1).fit([*TEXTS, TEXTS[0]])
    assert (fitted.n_clusters_, fitted.clustering_.embedding) == (len(TEXTS), None)


def test_strings_that_are_no_prose_are_offered_a_metric_with_coordinates():
    with pytest.raises(dendrocut.InputError, match="needs coordinates") as refusal:
        dendrocut.cluster(["ACGT", "ACGA", "TTTT"], "kmeans", k=2)
    assert refusal.value.fixes[0].job == {"metric": "semantic"}
