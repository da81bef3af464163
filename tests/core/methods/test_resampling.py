"""`resamples`, against the definitions and against R."""

import threading

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_iris

import dendrocut
from dendrocut.algorithms.resampling.draws import bootstrap_counts
from dendrocut.data import Points
from dendrocut.methods.context import Context
from dendrocut.methods.registry import METHODS
from dendrocut.methods.resampling.graphs import DrawnGraphs, wide_graph
from dendrocut.methods.resampling.repeating import with_resampling
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.parallel import Stopped, execution
from dendrocut.runtime.progress import reporting_to
from tests.oracles.resampling import by_definition, nodes_of
from tests.oracles.samples import SHAPES, sample
from tests.support.r import answer_of_r, require_r

LINKAGES = ["single", "complete", "average", "weighted", "ward"]


def groups(n=45, d=6, spread=1.2, seed=0):
    """Three that touch, with no ties."""
    random = np.random.default_rng([seed, n, d])
    return random.normal(size=(n, d)) + spread * random.normal(size=(3, d))[np.arange(n) % 3]


def assert_as_defined(data, method, axis="rows", count=8, take=None, weights=None, **asked):
    def refit(drawn):
        own = weights[drawn] if weights is not None and axis == "rows" else weights
        part = take(drawn) if take else data[drawn] if axis == "rows" else data[:, drawn]
        cut = {"k": min(asked["k"], len(drawn))} if "k" in asked and axis == "rows" else {}
        return dendrocut.cluster(part, method, weights=own, **asked | cut)

    found = dendrocut.cluster(
        data, method, resamples=count, resample=axis, weights=weights, seed=7, **asked
    )
    items = len(found.rows) if axis == "rows" else len(data[0]) if take else data.shape[1]
    stability, support = by_definition(found, refit, items, count, axis, 7, weights)
    assert found.stability == (pytest.approx(stability, abs=1e-9) if stability else None)
    assert (found.hierarchy and found.hierarchy.support.tolist()) == pytest.approx(support)


def test_a_draw_is_a_bootstrap_sample_that_depends_on_its_number_alone():
    counts = bootstrap_counts(500, range(400), seed=1)
    assert (counts.sum(axis=1) == 500).all()
    assert (counts > 0).mean() == pytest.approx(1 - np.exp(-1), abs=0.005)
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.25)
    assert np.array_equal(bootstrap_counts(500, range(7, 9), seed=1), counts[7:9])
    assert not {*map(bytes, counts)} & {*map(bytes, bootstrap_counts(500, range(400), seed=2))}


@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize("method", [*LINKAGES, "centroid", "genie", "flexible", "gic"])
def test_methods_match_the_definition(method, axis):
    assert_as_defined(groups(d=12), method, axis, k=4)


@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize(
    "metric", ["euclidean", "sqeuclidean", "manhattan", "cosine", "correlation", "canberra"]
)
def test_a_cut_at_a_distance_is_repeated_at_that_distance(metric, axis):
    points = groups(37, 100, 0.3) + 1
    height = np.quantile(pdist(points, metric.replace("manhattan", "cityblock")), 0.2)
    assert_as_defined(points, "average", axis, metric=metric, height=height)


@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize("metric", ["euclidean", "correlation"])
@pytest.mark.parametrize("method", ["average", "ward", "median"])
def test_rows_keep_their_weights(method, metric, axis):
    weights = np.random.default_rng(1).uniform(0.2, 9, 45)
    assert_as_defined(groups(d=20), method, axis, weights=weights, metric=metric, k=3)


@pytest.mark.parametrize("n", [2, 3, 4, 31, 32, 33, 130])
@pytest.mark.parametrize("method", ["ward", "complete", "centroid"])
def test_any_number_of_rows_and_clusters(method, n):
    for k in {1, 2, n}:
        assert_as_defined(groups(n), method, k=k, count=6)


@pytest.mark.parametrize(
    ("method", "asked"),
    [
        ("average", {}),
        ("dbscan", {"eps": 0.8, "min_samples": 4}),
        ("hdbscan", {"min_cluster_size": 5}),
        ("genie", {"min_samples": 3, "postprocess": "none", "k": 3}),
        ("a_ward", {"k": 2}),
    ],
)
def test_uncut_trees_noise_and_leaves_of_several_rows(method, asked):
    assert_as_defined(groups(120, 2, 3), method, **asked)


@pytest.mark.parametrize("shape", ["blobs", "duplicates", "identical"])
@pytest.mark.parametrize("n", [2, 9, 400])
def test_a_draw_s_neighbours_are_those_that_a_search_of_it_finds(n, shape):
    points = Points.of(sample(shape, n, 3))
    rows = np.flatnonzero(bootstrap_counts(n, range(1), seed=0))
    expected = Context.of(points.take(rows)).graph(10)
    searches = []
    for listed in 50, 11:
        graphs = DrawnGraphs(wide_graph(Context.of(points), listed), rows)
        search = lambda listed=listed: searches.append(listed) or expected  # noqa: E731
        found = graphs.fetch(NeighbourGraph, {"neighbours": 10}, search)
        for name in "node_of", "neighbours", "distances":
            assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert searches == [11] * (n == 400 and shape == "blobs")


def test_other_kinds_of_data():
    points, random = groups(d=70), np.random.default_rng(3)
    square = squareform(pdist(points))
    for method in "average", "genie":
        take = lambda rows: square[np.ix_(rows, rows)]  # noqa: E731
        assert_as_defined(square, method, take=take, metric="precomputed", k=3)
        assert_as_defined(points, method, k=3)
        assert_as_defined(points.astype(np.float32), method, "columns", k=3)
        for axis in "rows", "columns":
            assert_as_defined(csr_array(np.maximum(points, 0)), method, axis, metric="cosine", k=3)
            gapped = np.where(random.random(points.shape) < 0.1, np.nan, points)
            assert_as_defined(gapped, method, axis, missing="pairwise", k=3)


def test_strings_and_the_sites_of_an_alignment():
    random = np.random.default_rng(4)
    letters = random.choice(list("acgt"), (3, 60))[np.arange(24) % 3]
    letters = np.where(random.random(letters.shape) < 0.6, "n", letters)
    strings = list(map("".join, letters))
    assert_as_defined(strings, "genie", take=lambda rows: [strings[row] for row in rows], k=3)
    sites = lambda columns: list(map("".join, letters[:, columns]))  # noqa: E731
    assert_as_defined(strings, "average", "columns", take=sites, metric="hamming", k=3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", [*LINKAGES, "kmeans"])
def test_ties_and_copies_leave_clusters_that_lie_apart_whole(method, shape):
    cloud = sample(shape, 40, 3)
    cloud = (cloud - cloud.mean(axis=0)) / (np.ptp(cloud) or 1)
    found = dendrocut.cluster(np.vstack([cloud, cloud + 100]), method, k=2, resamples=20)
    assert found.stability == [1, 1]
    if found.hierarchy:
        halves = found.hierarchy.children[-1] - 80
        assert found.hierarchy.support[halves].tolist() == [1, 1]


@pytest.mark.parametrize("factor", [1e-170, 1e170])
@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_the_unit_changes_nothing(method, axis, factor):
    usual, extreme = (
        dendrocut.cluster(groups() * unit, method, k=3, resamples=10, resample=axis).stability
        for unit in (1, factor)
    )
    assert extreme == pytest.approx(usual)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_batches_of_k_means_find_what_its_own_fits_do(is_weighted):
    weights = np.random.default_rng(2).uniform(1, 5, 70) if is_weighted else None
    assert_as_defined(groups(70, 3, 1.5), "kmeans", weights=weights, k=3, n_init=100)


@pytest.mark.sampled
@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize("name", METHODS)
def test_every_method_gives_one_answer_on_any_number_of_threads(name, axis):
    traits, answers = METHODS[name].traits, []
    asked = {"k": 2 if traits.takes_cut else None, **traits.warm_up_parameters}
    for threads in 1, 3:
        with execution(threads):
            found = dendrocut.cluster(groups(90, 3, 4), name, resamples=4, resample=axis, **asked)
        support = found.hierarchy.support.tolist() if found.hierarchy else []
        assert len(found.stability) == found.k
        assert len(support) == (found.hierarchy.leaves - 1 if found.hierarchy else 0)
        assert all(0 <= share <= 1 for share in found.stability + support)
        answers.append((found.stability, support))
    assert answers[0] == answers[1]


@pytest.mark.parametrize("method", ["auto", "leiden"])
def test_stability_follows_its_cluster_whatever_the_order_of_the_rows(method):
    points, by_row = groups(150, 4, 1), []
    points[::3] += 50
    for order in np.arange(150), np.roll(np.arange(150), 1):
        found = dendrocut.cluster(points[order], method, k=3, resamples=10)
        by_row.append(np.array(found.stability)[found.labels][np.argsort(order)])
    assert np.array_equal(*by_row)
    assert by_row[0][0] > by_row[0][1:3].max()


@pytest.mark.parametrize("axis", ["rows", "columns"])
@pytest.mark.parametrize("method", ["auto", "ward"])
def test_a_prepared_table_keeps_its_categories_and_gaps(method, axis):
    table = pd.DataFrame(groups(150, 5, 8), columns=list("abcde"))
    table["plan"], table["shop"] = ["basic", "plus", "max"] * 50, ["web", "town", "post"] * 50
    table.loc[::17, "a"] = None
    found = dendrocut.cluster(table, method, k=3, prepare="auto", resamples=6, resample=axis)
    assert min(found.stability) > 0.95


def test_formless_rows_give_clusters_that_dissolve():
    formless = np.random.default_rng(0).normal(size=(300, 8))
    assert max(dendrocut.cluster(formless, "ward", k=5, resamples=30).stability) < 0.5


def test_a_chosen_k_and_that_of_a_cut_at_a_cost_stay():
    points = groups(90, 2, 5)
    for cut in {"k": "auto"}, {"height": 8}:
        found = dendrocut.cluster(points, "ward", resamples=10, **cut)
        assert (
            found.stability == dendrocut.cluster(points, "ward", k=found.k, resamples=10).stability
        )


def test_resampling_changes_no_label_and_another_cut_keeps_the_support():
    plain, found = (dendrocut.cluster(groups(), "ward", k=3, resamples=count) for count in (0, 9))
    assert np.array_equal(plain.labels, found.labels)
    assert plain.stability is plain.hierarchy.support is found.cut(4).stability is None
    assert np.array_equal(found.cut(4).hierarchy.support, found.hierarchy.support)
    assert "Stability" in found._repr_html_()


def test_draws_that_cannot_be_fitted_are_left_out_and_told():
    points = groups(20, 3)
    points[0, 1] = points[0, 0]
    draws = bootstrap_counts(3, range(40), seed=0)
    constant = ((draws[:, 2] == 0) | (draws.max(axis=1) == 3)).sum()
    found = dendrocut.cluster(
        points, "average", metric="correlation", resamples=40, resample="columns"
    )
    (warning,) = (each for each in found.warnings if each.code == "resamples_left_out")
    assert warning.message.startswith(f"{constant} of the 40 draws")
    with pytest.raises(dendrocut.InputError, match=r"None of the 5 draws.*min_samples is 19"):
        dendrocut.cluster(points, "genie", min_samples=19, resamples=5)


@pytest.mark.parametrize(
    ("data", "metric", "cause"),
    [
        ([1, 2, 3], "precomputed", "holds distances"),
        (["ab", "abc", "b"], None, "aligned"),
        ([[1], [2], [4]], None, "only one"),
        ([[1, 2], [2, 3], [4, 4]], "haversine", "latitude"),
    ],
)
def test_columns_that_cannot_be_drawn_are_refused(data, metric, cause):
    with pytest.raises(dendrocut.InputError, match=cause) as refusal:
        dendrocut.cluster(data, "average", metric=metric, resamples=3, resample="columns")
    assert refusal.value.fixes[0].job == {"resample": "rows"}


def test_the_copies_of_a_drawn_column_are_nothing_to_mahalanobis():
    asked = {"metric": "mahalanobis", "k": 2, "resamples": 5, "resample": "columns"}
    found = dendrocut.cluster(groups(), "ward", **asked)
    assert "resamples_left_out" not in [each.code for each in found.warnings]


@pytest.mark.parametrize("name", ["ward", "genie"])
def test_it_counts_its_progress_and_stops_when_told_to(name):
    method, context = METHODS[name](name=name), Context.of(Points.of(groups(300)), k=3)
    fit, stop, shares = method.fit(context), threading.Event(), []

    def listen(done, total):
        shares.append(done / total)
        if shares[-1] > 0.01:
            stop.set()

    with pytest.raises(Stopped), execution(1, stop=stop), reporting_to(listen):
        with_resampling(method, fit, context, 10_000, "rows")
    assert shares == sorted(shares)
    assert 0.01 < shares[-1] < 0.03


def test_the_memory_of_the_fits_is_counted(monkeypatch):
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 150e6)
    points = groups(4000, 2)
    assert dendrocut.cluster(points, "ward", k=2).k == 2
    with pytest.raises(dendrocut.InputError, match="of memory"):
        dendrocut.cluster(points, "ward", k=2, resamples=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "in_r"),
    [
        ("ward", 'clustermethod = fpc::hclustCBI, k = 3, method = "ward.D2", scaling = FALSE'),
        ("average", 'clustermethod = fpc::hclustCBI, k = 3, method = "average", scaling = FALSE'),
        ("kmeans", "clustermethod = fpc::kmeansCBI, krange = 3, runs = 20"),
    ],
)
def test_stability_is_that_of_clusterboot_in_r(method, in_r):
    require_r("fpc", "jsonlite")
    iris = load_iris().data + np.random.default_rng(0).normal(0, 1e-6, (150, 4))
    code = (
        f"found <- fpc::clusterboot(given, B = 1000, count = FALSE, seed = 1, {in_r}); "
        "found$bootmean[found$partition]"
    )
    found = dendrocut.cluster(iris, method, k=3, resamples=5000)
    by_row = np.array(found.stability)[found.labels]
    assert by_row == pytest.approx(answer_of_r(code, iris.tolist()), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "metric"), [("average", "correlation"), ("complete", "euclidean")]
)
def test_support_is_the_bootstrap_probability_of_pvclust_in_r(method, metric):
    require_r("pvclust", "jsonlite")
    points = groups(15, 60, 0.4)
    code = (
        f'set.seed(1); found <- pvclust::pvclust(t(given), "{method}", "{metric}", nboot = 2000, '
        "r = 1, quiet = TRUE); list(merge = found$hclust$merge, count = found$count[[1]])"
    )
    theirs = answer_of_r(code, points.tolist())
    tree = dendrocut.cluster(
        points, method, metric=metric, resamples=10_000, resample="columns"
    ).hierarchy
    merges = np.array(theirs["merge"])
    assert np.array_equal(np.sort(np.where(merges < 0, -1 - merges, merges + 14)), tree.children)
    assert tree.support == pytest.approx(np.array(theirs["count"]) / 2000, abs=0.04)


def test_ape_in_r_reads_the_support_as_node_labels():
    require_r("ape", "jsonlite")
    found = dendrocut.cluster(groups(12), "average", resamples=20, resample="columns")
    code = (
        "tree <- ape::read.tree(text = given); list(support = as.numeric(tree$node.label), "
        "rows = lapply(ape::prop.part(tree), function(tips) as.integer(tree$tip.label[tips])))"
    )
    read = answer_of_r(code, found.dendrogram().to_bytes("newick").decode())
    merges = nodes_of(found.hierarchy, found.rows)[12:]
    by_rows = dict(zip(map(frozenset, read["rows"]), read["support"], strict=True))
    assert [by_rows[rows] for rows in merges] == pytest.approx(found.hierarchy.support)
