import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial import distance
from scipy.stats import spearmanr

import dendrocut
from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.distances.metrics.haversine import is_longitude_first
from dendrocut.features.rescaling import fit_scaling
from tests.oracles.samples import sample


def matrix(data, metric=None, p=None):
    space = make_space(data, metric, p)
    rows = np.arange(space.n, dtype=np.int32)
    found = np.array([space.distances(row, rows) for row in range(space.n)])
    assert (found == found.T).all()
    return found


def with_gaps(values, seed=0):
    """The first three columns stay whole."""
    is_gap = np.random.default_rng(seed).random(values.shape) < 0.3
    is_gap[:, :3] = False
    return np.where(is_gap, np.nan, values)


def on_shared_columns(values, measure):
    """`measure` gets the two rows, which columns they share, and the factor that scales a sum."""

    def pair(x, y):
        shared = ~np.isnan(x + y)
        return measure(x[shared], y[shared], shared, len(x) / shared.sum())

    return distance.squareform(distance.pdist(values, pair))


@pytest.mark.parametrize("name", ["braycurtis", "canberra"])
@pytest.mark.parametrize("shape", ["noise", "small integers", "duplicates"])
@pytest.mark.parametrize("unit", [1, 1e307, 1e-300])
def test_ratios_agree_with_scipy_in_any_unit(name, shape, unit):
    values = np.abs(sample(shape, 20, 7))
    expected = distance.squareform(distance.pdist(values, name))
    np.testing.assert_allclose(matrix(Points.of(values * unit), name), expected, rtol=1e-12)


def test_braycurtis_puts_empty_rows_together_and_refuses_negative_amounts():
    assert matrix(Points.of([[0, 0], [0, 0], [1, 2]]), "braycurtis")[0].tolist() == [0, 0, 1]
    with pytest.raises(InputError, match="row 1, column 0 is negative"):
        make_space(Points.of([[1], [-1]]), "braycurtis")


@pytest.mark.parametrize("shape", ["noise", "small integers"])
def test_spearman_agrees_with_scipy(shape):
    values = sample(shape, 15, 12)
    expected = 1 - spearmanr(values, axis=1).statistic
    np.testing.assert_allclose(matrix(Points.of(values), "spearman"), expected, atol=1e-12)


PAIRWISE = {
    "euclidean": lambda x, y, _, factor: np.sqrt(factor * distance.sqeuclidean(x, y)),
    "sqeuclidean": lambda x, y, _, factor: factor * distance.sqeuclidean(x, y),
    "manhattan": lambda x, y, _, factor: factor * distance.cityblock(x, y),
    "minkowski": lambda x, y, _, factor: factor ** (1 / 3) * distance.minkowski(x, y, 3),
    "canberra": lambda x, y, _, factor: factor * distance.canberra(x, y),
    "chebyshev": lambda x, y, *_: distance.chebyshev(x, y),
    "braycurtis": lambda x, y, *_: distance.braycurtis(x, y),
    "cosine": lambda x, y, *_: distance.cosine(x, y),
    "correlation": lambda x, y, *_: distance.correlation(x, y),
}


@pytest.mark.parametrize("name", PAIRWISE)
@pytest.mark.parametrize("shape", ["noise", "duplicates"])
@pytest.mark.parametrize("n", [1, 2, 25])
def test_a_pair_is_measured_in_the_columns_that_both_have(name, shape, n):
    values = with_gaps(np.abs(sample(shape, n, 9)))
    found = matrix(GappedPoints.of(values), name, 3 if name == "minkowski" else None)
    np.testing.assert_allclose(found, on_shared_columns(values, PAIRWISE[name]), 1e-9, 1e-12)


@pytest.mark.parametrize("levels", [2, 60])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_gower_follows_its_definition(levels, has_gaps):
    random, is_category = np.random.default_rng(levels), np.array([0, 1, 0, 1, 0], bool)
    values = np.where(
        is_category, random.integers(levels, size=(50, 5)), random.normal(size=(50, 5))
    )
    values[:, 2] = 7
    values = with_gaps(values) if has_gaps else values
    ranges = np.maximum(np.nanmax(values, axis=0) - np.nanmin(values, axis=0), 1e-9)

    def gower(x, y, shared, _):
        return np.where(is_category[shared], x != y, np.abs(x - y) / ranges[shared]).mean()

    found = matrix(Mixed.of(values, is_category))
    np.testing.assert_allclose(found, on_shared_columns(values, gower), atol=1e-14)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([[1, 2], [1, np.nan], [np.nan, 2]], "Rows 1 and 2 have no column"),
        ([[1, 2], [np.nan, np.nan]], "Row 1 has no value"),
        ([[1, np.inf], [1, np.nan]], "infinite"),
    ],
)
def test_rows_that_cannot_be_measured_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        GappedPoints.of(values)


def test_scaling_passes_over_gaps():
    values = with_gaps(sample("noise", 30, 6) * 50)
    values[:, 5] = np.where(np.isnan(values[:, 5]), np.nan, 0.1)
    points = GappedPoints.of(values)
    scaled = fit_scaling(points, "zscore").apply(points).values
    expected = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0).clip(1e-9)
    np.testing.assert_allclose(scaled, expected, atol=1e-6)


def test_ward_under_cosine_is_ward_on_unit_rows():
    values = sample("noise", 40, 5)
    unit_rows = values / np.linalg.norm(values, axis=1, keepdims=True)
    found = dendrocut.cluster(values, "ward", metric="cosine").hierarchy.linkage()
    np.testing.assert_allclose(found, linkage(unit_rows, "ward"))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["longitude", "latitude"], True),
        (["pickup_LON", "pickup_LAT"], True),
        (["decimalLongitude", "decimalLatitude"], True),
        (["lng", "y"], True),
        (["lat", "long"], False),
        (["salon", "plate"], False),
        (None, False),
    ],
)
def test_the_order_of_coordinates_is_read_from_their_names(columns, expected):
    assert is_longitude_first(columns) == expected
