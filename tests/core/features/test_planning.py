import msgspec
import numpy as np
import pytest
from scipy.stats import chi2_contingency
from scipy.stats.contingency import crosstab

from dendrocut.data.features import FeatureTable
from dendrocut.features.filling import fill
from dendrocut.features.planning import plan
from dendrocut.features.preparation import Preparation
from dendrocut.features.relevance import dependence

N = 900
GROUPS = np.arange(N) % 3
DAY = 86_400


def table_of(roles=(), **columns):
    roles = [dict(roles).get(name, "number") for name in columns]
    return FeatureTable(list(columns), roles, np.column_stack(list(columns.values())).astype(float))


@pytest.fixture
def shop():
    random = np.random.default_rng(0)
    spend = np.exp(random.normal(3 + 1.5 * GROUPS, 0.4))
    spend[:3] *= 1e6
    plan_code = np.where(random.random(N) < 0.9, GROUPS, 3)
    return table_of(
        {"last order": "date", "plan": "category", "tariff": "category", "name": "category"},
        spend=spend,
        visits=np.where(random.random(N) < 0.1, np.nan, random.poisson(2 + 6 * GROUPS)),
        **{"last order": 2e9 - DAY * np.exp(random.normal(6 - 1.5 * GROUPS, 0.4)).round()},
        plan=plan_code,
        tariff=10 - plan_code,
        coin=random.integers(2, size=N),
        children=random.integers(4, size=N),
        age=random.normal(40, 9, N),
        shift=random.normal(10 * random.integers(2, size=N)),
        constant=np.ones(N),
        empty=np.full(N, np.nan),
        name=np.arange(N),
    )


def test_each_column_is_used_or_left_out_with_its_reason(shop):
    uses = {use.column: use for use in plan(shop).uses}
    assert [name for name, use in uses.items() if use.used] == [
        "spend", "visits", "last order", "plan", "shift"
    ]  # fmt: skip
    assert "logarithmic" in uses["spend"].how
    assert "gaps" in uses["visits"].how
    assert "days before the latest" in uses["last order"].how
    assert "'plan'" in uses["tariff"].why
    assert {uses[name].why for name in ("coin", "children")} == {uses["age"].why}


def test_a_few_wild_values_do_not_flatten_their_column(shop):
    spend = plan(shop).preparation.apply(shop).values[:, 0]
    assert np.abs(spend).max() < 3
    assert np.diff([np.median(spend[group == GROUPS]) for group in range(3)]).min() > 1


def test_a_row_becomes_the_same_point_alone_and_after_storing(shop):
    preparation = plan(shop).preparation
    stored = msgspec.json.decode(msgspec.json.encode(preparation), type=Preparation)
    points = preparation.apply(shop).values
    for row in range(40):
        alone = FeatureTable(shop.names, shop.roles, shop.values[[row]])
        np.testing.assert_allclose(stored.apply(alone).values[0], points[row], atol=1e-12)


def test_new_rows_may_hold_anything(shop):
    strange = np.array([[value] * len(shop.names) for value in (np.nan, -1e308, 1e308, 0, 77)])
    points = plan(shop).preparation.apply(FeatureTable(shop.names, shop.roles, strange)).values
    assert np.abs(points).max() < 10


@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_a_column_s_unit_changes_nothing(shop, unit):
    scaled = FeatureTable(shop.names, shop.roles, shop.values.copy())
    scaled.values[:, 0] *= unit / 1e3
    points = [plan(each).preparation.apply(each).values for each in (shop, scaled)]
    np.testing.assert_allclose(*points, atol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda random: random.normal(size=(N, 2)) * [1, 1000],
        lambda random: random.normal(5 * np.eye(8)[GROUPS]),
        lambda random: random.exponential(size=(N, 64)) ** 3,
        lambda random: random.exponential(size=(20, 5)) * [1, 1, 1, 1, 1e6],
    ],
    ids=["coordinates", "measurements in one unit", "pixels", "too few rows to judge"],
)
def test_a_matrix_is_taken_as_it_is(make):
    values = make(np.random.default_rng(1))
    assert (
        plan(table_of(**{f"x{j}": column for j, column in enumerate(values.T)})).preparation is None
    )


@pytest.mark.parametrize("seed", range(20))
def test_dependence_is_the_g_test_of_two_columns(seed):
    random = np.random.default_rng(seed)
    first = random.integers(-1, 3, 200)
    second = np.where(random.random(200) < 0.02 * seed, first, random.integers(-1, 4, 200))
    both = (first >= 0) & (second >= 0)
    counts = crosstab(first[both], second[both]).count
    p = chi2_contingency(counts, correction=False, lambda_="log-likelihood").pvalue
    assert dependence([first, second]).is_dependent.tolist() == [p < 0.005] * 2


@pytest.mark.parametrize("seed", range(10))
def test_a_gap_gets_its_conditional_mean(seed):
    random = np.random.default_rng(seed)
    loadings, values = random.normal(size=(5, seed % 4)), random.normal(size=(8, 5))
    values[random.random(values.shape) < 0.4] = np.nan
    filled, covariance = values.copy(), loadings @ loadings.T + np.eye(5)
    fill(filled, loadings)
    for row, found in zip(values, filled, strict=True):
        has = ~np.isnan(row)
        expected = covariance[:, has] @ np.linalg.solve(covariance[np.ix_(has, has)], row[has])
        np.testing.assert_allclose(found, expected, atol=1e-9)
