"""The order of the rows never changes the partition of `auto`."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import dendrocut
from dendrocut.data import Distances, GappedPoints, Pairs, Points, PointSets, SparsePoints, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.methods.content_order import ContentOrder, content_order
from dendrocut.methods.context import Context
from dendrocut.tree import Partition

N = 300


def _groups(width, n=N, gap=1.0):
    random = np.random.default_rng(width)
    return gap * random.normal(size=(4, width))[np.arange(n) % 4] + random.normal(size=(n, width))


def _table():
    random, numbers = np.random.default_rng(0), _groups(3, gap=2).round()
    numbers[random.random(numbers.shape) < 0.1] = np.nan
    frame = pd.DataFrame(numbers, columns=["a", "b", "c"])
    for name in "plan", "region":
        frame[name] = np.array(list("pqrs"))[(np.arange(N) + (random.random(N) < 0.3)) % 4]
    return frame


def _every_combination():
    """Only the spelling of the categories tells these rows apart."""
    return pd.DataFrame(
        np.array(list("xyz"))[np.indices([3] * 4).reshape(4, -1).T], None, [*"abcd"]
    )


ROUTES = {
    "coordinates with ties and copies": (_groups(2, gap=3).round(), {}),
    "few rows": (_groups(5, 20).round(), {}),
    "a small table": (_groups(6, gap=1.5), {}),
    "columns in different units": (_groups(6).round(1) * 10.0 ** np.arange(6), {}),
    "categories and gaps": (_table(), {}),
    "every combination of categories": (_every_combination(), {}),
    "wide rows": (_groups(60, gap=0.3), {}),
    "narrow cells": ((_groups(60, gap=0.4) > 0).astype(np.uint8), {}),
    "an approximate search": (_groups(60, gap=0.3), {"search": "approximate"}),
    "cosine": (_groups(60, gap=0.3), {"metric": "cosine"}),
    "sparse rows": (csr_array(np.pad(_groups(60, gap=0.5) > 1, [(0, 0), (0, 4000)]) * 1.0), {}),
    "strings": (np.array(["".join(map(str, row)) for row in 1 * (_groups(12) > 0)]), {}),
    "weights": (_groups(3).round(), {"weights": 1.0 + np.arange(N) % 3}),
    "distances": (squareform(pdist(_groups(8).round(), "cityblock")), {"metric": "precomputed"}),
}


def _cluster(route, rows, method="auto", **cut):
    data, options = ROUTES[route]
    if "weights" in options:
        options = {"weights": options["weights"][rows]}
    data = data.iloc[rows].reset_index(drop=True) if hasattr(data, "iloc") else data[rows]
    data = data[:, rows] if route == "distances" else data.tolist() if route == "strings" else data
    return dendrocut.cluster(data, method, **options, **cut)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("k", [None, 5])
@pytest.mark.parametrize("route", ROUTES)
def test_a_shuffle_changes_no_cut_and_the_chosen_method_agrees(route, k):
    n = ROUTES[route][0].shape[0]
    rows = np.random.default_rng(1).permutation(n)
    given, shuffled = (_cluster(route, each, k=k) for each in (np.arange(n), rows))
    for one, other in (given, shuffled), (given.cut(7), shuffled.cut(7)):
        assert Partition.of(one.labels[rows]).labels.tolist() == other.labels.tolist()
    assert shuffled.cut(shuffled.k).labels.tolist() == shuffled.labels.tolist()
    method = dict(shuffled.outputs["chosen"].method)
    same = {"k": shuffled.k, "prepare": "auto"} if shuffled.preparation else {"k": shuffled.k}
    same |= {} if shuffled.preparation else {"scale": shuffled.scale}
    again = _cluster(route, rows, method.pop("name"), **method, **same)
    assert again.labels.tolist() == shuffled.labels.tolist()


@pytest.mark.filterwarnings("ignore")
def test_a_shuffle_changes_no_cut_at_a_height():
    route, rows = "coordinates with ties and copies", np.random.default_rng(1).permutation(N)
    given, shuffled = (_cluster(route, each, height=2).labels for each in (np.arange(N), rows))
    assert Partition.of(given[rows]).labels.tolist() == shuffled.tolist()


@pytest.mark.parametrize("method", ["genie", "single", "ward", "complete"])
def test_without_ties_the_content_order_changes_nothing(method):
    by_row, by_content = (
        dendrocut.cluster(_groups(3), method, k=4, ties=ties) for ties in ("row", "content")
    )
    assert by_row.labels.tolist() == by_content.labels.tolist()
    if by_row.hierarchy:
        np.testing.assert_allclose(by_content.hierarchy.linkage(), by_row.hierarchy.linkage())


def test_a_fault_names_the_row_as_it_was_given():
    points = _groups(5)
    points[17] = 0
    with pytest.raises(InputError, match="ow 17 ") as caught:
        dendrocut.cluster(points, metric="cosine")
    assert caught.value.row == 17
    with pytest.raises(InputError, match="lightest") as caught:
        dendrocut.cluster(points, height=1, weights=np.where(np.arange(N) == 23, 1e-300, 1))
    assert caught.value.row == 23


@pytest.mark.parametrize("seed", range(20))
def test_the_order_is_that_of_a_sort_and_a_fixed_shuffle(seed):
    random = np.random.default_rng(seed)
    n, width = random.integers(1, 60, 2)
    values = random.integers(-2, 3, (n, width)) * (random.random((n, width)) < 0.1)
    weights = random.integers(1, 3, n).astype(float)
    wanted = np.lexsort([weights, *values.T[::-1]])[np.random.default_rng(0).permutation(n)]
    forms = (
        Points.of(values.astype(np.int8)),
        Points.of(values * np.arange(1, width + 1) + 0.5),
        GappedPoints(np.where(values == 2, np.nan, values)),
        SparsePoints.of(values),
        PointSets.of(values[:, :, None]),
    )
    for data in forms:
        assert content_order(Dataset(data, weights=weights)).tolist() == wanted.tolist()


@pytest.mark.parametrize("kind", [Distances, Pairs, Tree])
def test_rows_with_the_same_distances_are_ordered_by_their_neighbours(kind):
    """Along a path of equal steps, with one longer step at an end."""
    steps = np.array([2.0, 1, 1, 1, 1, 1, 1, 1, 1])

    def ordered(names):
        ends = np.column_stack((names[:-1], names[1:]))
        matrix = 9 - 9 * np.eye(10)
        matrix[*ends.T] = matrix[*ends.T[::-1]] = steps
        data = {
            Distances: Distances.of(matrix),
            Pairs: Pairs.of(10, ends, steps),
            Tree: Tree.of(np.column_stack((ends, steps))),
        }[kind]
        arrays = ContentOrder(lambda: Dataset(data), in_place=True).dataset().data.arrays()
        return [each.tolist() for each in arrays.values()]

    assert ordered(np.arange(10)) == ordered(np.random.default_rng(0).permutation(10))


def test_points_that_are_owned_are_moved_without_a_copy_and_back():
    values = _groups(7).astype(np.float32)
    data = Points.of(values.copy())
    order = ContentOrder(lambda: Dataset(data), in_place=True)
    assert order.dataset().data.cells is data.cells
    assert (data.cells == values[order.rows]).all()
    assert (order.given_back().data.cells == values).all()


def test_a_sample_has_each_value_by_its_share_whatever_the_order():
    values = np.repeat([0.0, 1.0], [3000, 1000])[:, None]
    first, second = (
        each[Context.of(Points.of(each)).sample(400)] for each in (values, values[::-1])
    )
    assert (first == second).all()
    assert 0.2 < first.mean() < 0.3
