"""Nothing is said that chance would give, and real differences still show."""

from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.stats import hypergeom

from dendrocut.data import GappedPoints, Points, SparsePoints
from dendrocut.descriptions import TableColumn, describe_clusters, variables_of
from dendrocut.descriptions.chance import chance_of_count, chance_of_mean, level_of_counts
from dendrocut.tree import Partition

SEEDS = 100
WORDS = np.array([f"w{rank}" for rank in range(3000)])
ZIPF = 1 / np.arange(1, 3001) / (1 / np.arange(1, 3001)).sum()


def comments(random, n):
    return [" ".join(words) for words in random.choice(WORDS, (n, 12), p=ZIPF)]


def gapped(random, values):
    return np.where(random.random(values.shape) < 0.4, np.nan, values)


IDLE = {
    "normal": (lambda random, n: random.normal(size=n), "number"),
    "wild": (lambda random, n: random.lognormal(0, 3, n), "number"),
    "zeros": (lambda random, n: random.exponential(size=n) * (random.random(n) < 0.1), "number"),
    "flag": (lambda random, n: 1.0 * (random.random(n) < 0.05), "number"),
    "scale": (lambda random, n: random.integers(1, 6, n), "number"),
    "gaps": (lambda random, n: gapped(random, random.exponential(size=n)), "number"),
    "date": (lambda random, n: 1.7e9 + 1e7 * random.random(n), "date"),
    "category": (lambda random, n: random.choice(WORDS[:4], n), "category"),
    "town": (lambda random, n: random.choice(WORDS[: n // 3], n), "category"),
    "comment": (comments, "text"),
    "stock phrase": (lambda random, n: random.choice(comments(random, 8), n), "text"),
}


def describe(data, labels, others=(), columns=None):
    others = [TableColumn(name, pa.array(cells), role) for name, cells, role in others]
    partition = Partition.of(np.asarray(labels, np.int32))
    return describe_clusters(variables_of(data, columns, others), partition)


def idle(random, n, kinds, rows=slice(None)):
    return [(kind, np.array(IDLE[kind][0](random, n))[rows], IDLE[kind][1]) for kind in kinds]


def says_anything(found):
    return any(each.profile or each.keywords for each in found)


def false_alarms(answer):
    return sum(says_anything(answer(np.random.default_rng(seed))) for seed in range(SEEDS)) / SEEDS


def uneven_labels(random, n, k):
    return random.choice(k, n, p=random.dirichlet(np.ones(k)))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(8, 2), (20, 3), (300, 4), (200, 40)])
@pytest.mark.parametrize("kinds", [*([kind] for kind in IDLE), list(IDLE)], ids=" ".join)
def test_idle_attributes_say_nothing(kinds, n, k):
    def answer(random):
        labels = uneven_labels(random, n, k)
        return describe(Points.of(np.zeros((n, 1))), labels, idle(random, n, kinds))

    assert false_alarms(answer) <= 0.07


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(20, 2), (200, 5)])
@pytest.mark.parametrize("form", ["normal", "wild", "gapped", "coordinates", "sparse"])
def test_random_labels_say_nothing_of_a_thousand_columns(form, n, k):
    def answer(random):
        values = random.normal(size=(n, 1000))
        data = {
            "wild": lambda: Points.of(np.exp(3 * values)),
            "gapped": lambda: GappedPoints.of(gapped(random, values)),
            "sparse": lambda: SparsePoints.of(csr_array(np.floor(np.exp(values - 1.5)))),
        }.get(form, lambda: Points.of(values))()
        columns = None if form == "coordinates" else [f"{word}x" for word in WORDS[:1000]]
        return describe(data, random.permutation(n) % k, columns=columns)

    assert false_alarms(answer) <= 0.07


@pytest.mark.slow
def test_copies_of_a_row_are_one_piece_of_evidence():
    def answer(random):
        rows = np.repeat(np.arange(80), random.geometric(0.15, 80))
        others = idle(random, 80, IDLE, rows)
        return describe(Points.of(np.zeros((len(rows), 1))), rows % 3, others)

    assert false_alarms(answer) <= 0.05


def test_real_differences_show_in_copied_rows_and_in_rows_equal_by_coincidence():
    random, rows = np.random.default_rng(0), np.arange(300) % 60
    labels = np.arange(60) % 2
    texts = [f"{text} {('rain', 'piano')[at % 2]}" for at, text in enumerate(comments(random, 60))]
    others = [
        ("note", np.array(texts)[rows], "text"),
        ("age", (labels * 9.0 + random.random(60))[rows], None),
    ]
    found = describe(Points.of(np.zeros((300, 1))), labels[rows], others)
    assert [(each.title, each.keywords) for each in found] == [
        ("low age", ["rain"]),
        ("high age", ["piano"]),
    ]
    churned = random.random(300) < 0.2 + 0.3 * labels[rows]
    found = describe(Points.of(labels[rows, None]), labels[rows], [("churned", churned, None)])
    assert "churned" in [trait.column for trait in found[0].profile]


def test_a_real_difference_shows_in_twenty_rows_among_idle_columns():
    def is_found(random):
        labels = np.arange(20) % 2
        others = [("age", 3 * labels + random.normal(size=20), None)]
        others += idle(random, 20, ["normal", "wild", "category"])
        return describe(Points.of(np.zeros((20, 1))), labels, others)[1].title == "high age"

    assert sum(is_found(np.random.default_rng(seed)) for seed in range(40)) >= 36


def test_a_few_rows_are_told_by_a_column_that_was_clustered_and_by_no_other():
    labels, values = [0, 0, 1, 1], [1.0, 2, 20, 22]
    found = describe(Points.of(np.c_[values]), labels, [("age", values, None)], ["price"])
    assert [each.title for each in found] == ["low price", "high price"]


def test_a_lone_row_is_told_by_the_clustered_column_in_which_it_lies_far_out():
    values = np.random.default_rng(0).normal(size=(500, 2))
    values[0, 1] = 9
    lone, rest = describe(Points.of(values), np.arange(500) > 0, columns=["age", "income"])
    assert (lone.title, rest.title) == ("high income", "nothing stands out")


def test_a_sure_difference_that_is_slight_is_not_said():
    random, labels = np.random.default_rng(0), np.arange(100_000) % 2
    values = random.normal(size=(100_000, 2)) + labels[:, None] * [0.1, 1]
    member = random.random(100_000) < 0.5 + 0.04 * labels
    found = describe(Points.of(values), labels, [("member", member, None)], ["age", "income"])
    assert [[trait.column for trait in each.profile] for each in found] == [["income"]] * 2


def test_one_cluster_of_all_rows_has_nothing_to_differ_from():
    random = np.random.default_rng(0)
    (found,) = describe(Points.of(random.random((50, 2))), np.zeros(50), idle(random, 50, IDLE))
    assert (found.title, found.profile, found.highlights, found.keywords) == (
        "all rows",
        [],
        [],
        [],
    )


@pytest.mark.parametrize("n", [2, 9, 40, 100_000])
def test_the_chance_of_a_count_is_fishers_or_a_little_more(n):
    random = np.random.default_rng(n)
    size, marked = random.integers(1, min(n, 300), (2, 300))
    count = random.integers(np.maximum(0, size + marked - n), np.minimum(size, marked) + 1)
    exact, found = hypergeom.sf(count - 1, n, marked, size), chance_of_count(count, size, marked, n)
    assert (found >= exact * (1 - 1e-6)).all()
    assert found[exact < 0.01] == pytest.approx(exact[exact < 0.01], rel=0.15, abs=1e-250)


@pytest.mark.parametrize("kind", ["normal", "wild", "zeros", "scale"])
@pytest.mark.parametrize("size", [1, 3, 8, 14])
def test_a_mean_is_no_likelier_than_its_chance_among_all_ways_to_deal_the_rows(kind, size):
    values = np.append(IDLE[kind][0](np.random.default_rng(size), 15), 2.0)
    scores = (values - values.mean()) / values.std()
    effects = scores[list(combinations(range(16), size))].mean(axis=1)
    figures = (np.full(len(effects), 1.0 * x) for x in (size, 16, scores.min(), scores.max()))
    chances = chance_of_mean(effects, *figures)
    for level in 0.001, 0.01, 0.05:
        assert np.mean((chances <= level) & (effects > 0)) <= level
        assert np.mean((chances <= level) & (effects < 0)) <= level


def test_values_too_rare_to_count_take_no_share_of_the_level():
    assert level_of_counts(0.05, [50, 50], [30] * 5 + [1] * 9000, 100) == pytest.approx(0.005)
