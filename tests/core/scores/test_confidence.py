"""Confidences, second choices and outliers, and the cards that leave those out."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import make_circles
from sklearn.metrics import roc_auc_score

import dendrocut
from benchmarks.support.customers import customers
from dendrocut.data import Pairs, Points, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.distances import make_space, resolve_metric
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.registry import METHODS
from dendrocut.resources.task import Task
from dendrocut.runtime.parallel import execution
from dendrocut.scores.reaches import Sampler, reaches
from dendrocut.tree import Partition


def blobs(size=60, d=2, apart=12.0, seed=0, draw="normal"):
    """Three in a row, the last twice as far off. Gives their labels too."""
    labels = np.arange(3).repeat(size)
    points = getattr(np.random.default_rng(seed), draw)(size=(len(labels), d))
    return points + (apart * np.array([0, 1, 3]))[labels, None], labels


def judged(data, labels, weights=None):
    """Under any labels, which are numbered by first appearance."""
    dataset = Dataset(data, weights=weights)
    rows = KnownRows(Task(dataset, resolve_metric(None, data.kind)), lambda: dataset)
    partition = Partition.of(np.asarray(labels, np.int32))
    found = FittedModel(rows, None, None, partition).confidence()
    check(found, partition.labels)
    return found


def check(found, labels):
    assert ((found.confidence >= 0) & (found.confidence <= 1)).all()
    assert not found.confidence[labels < 0].any()
    assert np.isfinite(found.outlier).all()
    assert found.outliers.tolist() == np.flatnonzero(found.outlier > 1).tolist()
    has_other = labels.max() + 1 > (labels >= 0)
    assert (found.second[~has_other] == -1).all()
    assert np.isin(found.second[has_other], labels[labels >= 0]).all()
    assert (found.second != labels)[has_other].all()


def as_pairs(points, within=np.inf):
    ends = np.column_stack(np.triu_indices(len(points), 1))
    lengths = pdist(points)
    kept = lengths <= within
    return Pairs.of(len(points), ends[kept], lengths[kept])


def as_edges(points):
    tree = dendrocut.spanning_tree(points)
    return Tree(tree.ends, tree.weights)


@pytest.mark.parametrize("seed", range(20))
def test_a_reach_is_the_mean_distance_to_the_nearest_three_tenths(seed):
    random = np.random.default_rng(seed)
    n = random.integers(1, 60)
    points = random.integers(4, size=(n, 2)).astype(float)
    partition = Partition.of(random.integers(3, size=n, dtype=np.int32))
    asked = random.integers(partition.k, size=n, dtype=np.int32)
    expected = []
    for point, cluster in zip(points, asked, strict=True):
        distances = sorted(cdist([point], points[partition.labels == cluster])[0])
        count = max(2, int(0.3 * len(distances)))
        expected.append(np.mean(distances[int(len(distances) > 1 and distances[0] == 0) :][:count]))
    space, samples = make_space(Points(points)), Sampler(partition.labels).of_clusters(n)
    assert reaches(space, samples, np.arange(n, dtype=np.int32), asked) == pytest.approx(expected)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_is_judged(name):
    points = np.vstack((blobs(30)[0], [[0, 300]]))
    method = METHODS[name].traits
    found = dendrocut.cluster(points, name, **({} if method.finds_clusters else {"k": 3}))
    check(found.confidence(), found.labels)


@pytest.mark.parametrize("form", [Points, as_pairs, lambda points: as_pairs(points, 20), as_edges])
@pytest.mark.parametrize("seed", range(12))
def test_any_labels_of_any_few_rows_are_judged(form, seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 50)
    points = random.integers(1 + seed % 4 * 3, size=(n, 2)) * random.choice([1e-9, 1.0])
    for k in 0, 1, 2, 20:
        judged(form(points), random.integers(-1, k, size=n))
    judged(form(points), np.arange(n))


@pytest.mark.parametrize("form", [Points, as_pairs, lambda points: as_pairs(points, 40), as_edges])
def test_the_second_choice_is_the_nearest_other_cluster(form):
    points, labels = blobs()
    found = judged(form(np.vstack((points, [[300, 300]]))), [*labels, 2])
    assert found.second[:-1].tolist() == np.array([1, 0, 1])[labels].tolist()
    assert found.confidence[:-1].min() > 0.9
    assert found.confidence[-1] < 0.5 or form is not Points


@pytest.mark.parametrize("form", [Points, as_pairs, as_edges])
@pytest.mark.parametrize("label", [2, 3, -1], ids=["member", "singleton", "noise"])
def test_a_wild_row_is_listed_whatever_its_label(form, label):
    points, labels = blobs()
    found = judged(form(np.vstack((points, [[300, 300]]))), [*labels, label])
    assert found.outliers.tolist() == [180]
    assert found.confidence[180] < 0.5
    assert found.second[180] == 2 or label == 2


@pytest.mark.parametrize("kind", ["sparse", "distances", "strings"])
def test_other_kinds_of_data_are_judged_by_their_own_distances(kind):
    points, labels = blobs(30)
    points, random = np.vstack((points, [[300, 300]])), np.random.default_rng(0)
    words = ["".join(random.choice(list("xy"), 4)) + "a" * 15 * [0, 1, 3][c] for c in labels]
    data, metric = {
        "sparse": (csr_array(points), "euclidean"),
        "distances": (pdist(points), "precomputed"),
        "strings": ([*words, "z" * 200], "levenshtein"),
    }[kind]
    found = dendrocut.cluster(data, "average", k=4, metric=metric).confidence()
    assert found.outliers.tolist() == [90]
    assert found.second[:-1].tolist() == np.array([1, 0, 1])[labels].tolist()
    assert found.confidence[:-1].min() > 0.9


@pytest.mark.parametrize("d", [1, 2, 10, 50])
@pytest.mark.parametrize("draw", ["normal", "uniform", "exponential", "lognormal"])
def test_clean_clusters_have_almost_no_outliers(draw, d):
    points, labels = blobs(700, d, apart=50, draw=draw)
    most = 0 if draw in ("normal", "uniform") else 0.005 * len(points)
    assert len(judged(Points(points), labels).outliers) <= most


def test_rings_and_spirals_are_confident():
    turns = np.tile(np.linspace(2, 14, 400), 2)
    arms = np.arange(2).repeat(400)
    spirals = (turns * (-1) ** arms * [np.cos(turns), np.sin(turns)]).T.copy(), arms
    for points, labels in make_circles(800, noise=0.04, factor=0.5, random_state=0), spirals:
        found = judged(Points(points), labels)
        assert found.confidence.min() > 0.9
        assert not len(found.outliers)


def test_confidence_tells_which_rows_of_overlapping_clusters_are_misplaced():
    points, classes = blobs(500, apart=1.5)
    found = dendrocut.cluster(points[:1000], "kmeans", k=2)
    is_right = found.labels == classes[:1000]
    is_right ^= is_right.mean() < 0.5
    confidence = found.confidence().confidence
    assert roc_auc_score(is_right, confidence) > 0.75
    assert confidence.mean() == pytest.approx(is_right.mean(), abs=0.1)


def test_a_misplaced_row_is_doubtful_but_no_outlier():
    points, labels = blobs()
    labels[70] = 0
    found = judged(Points(points), labels)
    assert np.flatnonzero(found.confidence < 0.5).tolist() == [70]
    assert (found.second[70], found.doubtful) == (1, 1)
    assert not len(found.outliers)


def test_a_crowd_that_the_cut_did_not_set_apart_is_not_nowhere():
    points = np.random.default_rng(0).normal(size=(1000, 2))
    points[:60] += 50
    points[-1] -= 50
    assert judged(Points(points), np.zeros(1000)).outliers.tolist() == [999]


def test_many_wild_rows_do_not_hide_each_other():
    points, labels = blobs(200, 5)
    wild = np.random.default_rng(0).uniform(60, 200, (30, 5))
    found = judged(Points(np.vstack((points, wild))), [*labels, *[2] * 30])
    assert found.outliers.tolist() == list(range(600, 630))


def test_copies_are_judged_alike_and_a_heavy_row_is_no_outlier():
    points, labels = blobs(apart=2)
    points, labels = np.vstack((points, [[90, 90]])), np.append(labels, 2)
    twice = judged(Points(np.tile(points, (2, 1))), np.tile(labels, 2))
    for values in twice[:3]:
        assert values[:181].tolist() == values[181:].tolist()
    assert twice.outliers.tolist() == [180, 361]
    assert not len(judged(Points(points), labels, np.append(np.ones(180), 60)).outliers)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_neither_the_unit_nor_the_order_of_the_rows_matters(scale):
    points, labels = blobs(700, apart=2)
    order = np.random.default_rng(0).permutation(len(points))
    found, other = (
        judged(Points(points), labels),
        judged(Points(scale * points[order]), labels[order]),
    )
    assert other.confidence == pytest.approx(found.confidence[order])
    assert other.outlier == pytest.approx(found.outlier[order])


@pytest.mark.slow
def test_many_rows_are_judged_from_a_sample_and_alike_on_any_threads():
    points, labels = blobs(10_000, apart=2)
    points[12_345] = -40
    with execution(1):
        found = judged(Points(points), labels)
    with execution(3):
        again = judged(Points(points), labels)
    assert all(map(np.array_equal, found, again))
    assert not found.exact
    assert found.outliers.tolist() == [12_345]
    is_nearest = cdist(points, [[0, 0], [2, 2], [6, 6]]).argmin(axis=1) == labels
    assert roc_auc_score(is_nearest, found.confidence) > 0.95


def test_wild_values_are_found_though_the_preparation_clips_or_drops_them():
    table, _ = customers(1500)
    table["total_spend"] = table["total_spend"].clip(upper=table["total_spend"].quantile(0.99))
    table.loc[7, "total_spend"], table.loc[900, "height"] = 1e8, -999
    found = dendrocut.cluster(table)
    assert found.confidence().outliers.tolist() == [7, 900]
    assert sum(each["left_out"] for each in found.clusters()) == 2


def test_rare_values_of_ordinary_columns_are_not_wild():
    random, n = np.random.default_rng(0), 1500
    table = pd.DataFrame(blobs(n // 3)[0], columns=["width", "depth"]).assign(
        refund=random.lognormal(3, 1, n).round(2) * (random.random(n) < 0.04),
        stars=random.choice(5, n, p=[0.01, 0.01, 0.02, 0.48, 0.48]),
        grade=random.choice(4, n, p=[0.015, 0.05, 0.92, 0.015]),
        children=random.poisson(0.7, n),
        wait=random.exponential(20, n).round(1),
    )
    assert not len(dendrocut.cluster(table).confidence().outliers)
    table.loc[3, "refund"] = 1e9
    assert dendrocut.cluster(table).confidence().outliers.tolist() == [3]


@pytest.mark.parametrize("name", ["genie", "a_ward"])
def test_a_card_is_that_of_its_cluster_without_the_outliers(name):
    frame = pd.DataFrame(blobs(apart=400)[0][:120], columns=["price", "weight"])
    wild = pd.concat(
        [frame, pd.DataFrame({"price": [440.0], "weight": [440.0]})], ignore_index=True
    )
    clean, cards = (dendrocut.cluster(each, name, k=2).clusters() for each in (frame, wild))
    assert [(each["size"], each["left_out"]) for each in cards] == [(60, 0), (61, 1)]
    for card, expected in zip(cards, clean, strict=True):
        for field in "title", "examples", "exemplar":
            assert card[field] == expected[field]
        for field in "center", "spread":
            assert card[field] == pytest.approx(expected[field])
        for field in "mean", "overall", "effect":
            figures = [
                {t["column"]: t[field] for t in each["profile"]} for each in (card, expected)
            ]
            assert figures[0] == pytest.approx(figures[1])


def test_a_notebook_says_how_many_rows_belong_nowhere():
    points = np.vstack((blobs()[0], [[300, 300]]))
    assert "0 doubtful rows and 1 outlier" in dendrocut.cluster(points, "genie", k=3)._repr_html_()
