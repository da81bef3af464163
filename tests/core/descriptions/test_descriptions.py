import math
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.stats import hypergeom

from dendrocut.data import GappedPoints, Points, SparsePoints
from dendrocut.descriptions import TableColumn, describe_clusters, variables_of
from dendrocut.descriptions.chance import level_of_counts
from dendrocut.descriptions.corpus import Corpus
from dendrocut.descriptions.keywords import keywords
from dendrocut.features.text.words import normalised, terms
from dendrocut.tree import Partition


def describe(data, labels, columns=None, names=None, **others):
    others = [TableColumn(name, pa.array(cells)) for name, cells in others.items()]
    partition = Partition.of(np.array(labels, np.int32))
    return describe_clusters(variables_of(data, columns, others), partition, names)


@pytest.mark.parametrize("form", ["dense", "gapped", "sparse"])
@pytest.mark.parametrize("seed", range(8))
def test_profiles_follow_their_definition(form, seed):
    random = np.random.default_rng(seed)
    n, d = random.integers(600, 900), (5, 60)[seed % 2]
    labels = Partition.of(random.integers(-1, 4, n).astype(np.int32)).labels
    values = random.normal(size=(n, d)) + random.normal(0, 2, (5, d))[labels]
    values *= random.random((n, d)) < random.uniform(0.5, 1, d)
    values[:, 0] = 0.1
    if form == "gapped":
        values[:, 1:][random.random((n, d - 1)) < 0.3] = np.nan
    make = {"dense": Points.of, "gapped": GappedPoints.of}
    data = make[form](values) if form in make else SparsePoints.of(csr_array(values))
    columns = [chr(0x100 + column) for column in range(d)]
    for label, found in enumerate(describe(data, labels, columns)):
        expected = {}
        for name, column in zip(columns, values.T, strict=True):
            own, every = column[(labels == label) & ~np.isnan(column)], column[~np.isnan(column)]
            if len(own) and len(set(every)) > 1:
                effect = (own.mean() - every.mean()) / every.std()
                expected[name] = (own.mean(), every.mean(), effect)
        sizes = sorted((abs(figures[2]) for figures in expected.values()), reverse=True)
        large = [size for size in sizes[:20] if size > 0.7]
        listed = [abs(trait.effect) for trait in found.profile]
        assert listed[: len(large)] == pytest.approx(large)
        assert listed == sorted(listed, reverse=True)[:20]
        for trait in found.profile:
            assert trait[1:4] == pytest.approx(expected[trait.column])


@pytest.mark.parametrize(("unit", "offset"), [(1e307, 0), (1e-300, 0), (1, 1e15)])
def test_effects_do_not_depend_on_the_unit(unit, offset):
    found = describe(Points.of(np.array([[0], [0], [8], [8]]) * unit + offset), [0, 0, 1, 1])
    assert [each.profile[0].effect for each in found] == pytest.approx([-1, 1])


def test_a_category_counts_as_its_indicator_among_the_rows_that_have_one():
    cells, labels = ["a", "a", "b", "NA", "b", "b", "", "a"], [0, 0, 0, 0, 1, 1, 1, -1]
    first, second = describe(Points.of(np.zeros((400, 1))), labels * 50, site=cells * 50)
    assert [each[:5] for each in first.profile] == [("site", "a", 2 / 3, 0.5, pytest.approx(1 / 3))]
    assert [each[:5] for each in second.profile] == [("site", "b", 1, 0.5, 1)]


def test_ids_and_coordinates_make_no_titles():
    labels = np.arange(60) // 30
    data = Points.of(labels[:, None] + np.random.default_rng(0).normal(size=(60, 40)))
    ids = {"serial": list(range(60)), "key": [f"k{row}" for row in range(60)]}
    for columns in None, [f"e{i}" for i in range(40)], [f"vector[{i}]" for i in range(40)]:
        found = describe(data, labels, columns, **ids)
        assert [each.title for each in found] == ["cluster 0", "cluster 1"]
        assert not {trait.column for trait in found[0].profile} & set(ids)
    assert describe(data, labels, names=ids["key"])[1].title == "like k30, k31"


def test_titles_that_would_be_equal_give_their_means():
    values = np.repeat([0, 10, 12], [30, 5, 5])
    found = describe(Points.of(values[:, None]), values, ["age"])
    assert [each.title for each in found] == ["low age", "high age (10)", "high age (12)"]


@pytest.mark.parametrize("seed", range(5))
def test_keywords_follow_their_definition(seed):
    random, words = np.random.default_rng(seed), [f"word{i}" for i in range(30)]
    groups = [
        [list(random.choice(words, 8, p=shares)) for _ in range(size)]
        for size, shares in zip((1, 17, 40, 15), random.dirichlet([0.4] * 30, 4), strict=True)
    ]
    *classes, noise = ([" ".join(text) for text in group] for group in groups)
    n, users = 73, Counter(word for group in groups for text in group for word in set(text))
    level = level_of_counts(0.05, [1, 17, 40], list(users.values()), n)
    for group, found in zip(groups, keywords(Corpus(classes, noise), 0.05), strict=False):
        own = Counter(word for text in group for word in text)
        rest = Counter(word for other in groups for text in other for word in text) - own
        weights = {}
        for word, uses in own.items():
            p, q = uses / own.total(), (rest[word] + 1) / (rest.total() + 1)
            count = sum(word in text for text in group)
            if p >= 2 * q and hypergeom.sf(count - 1, n, users[word], len(group)) <= level:
                weights[word] = p * math.log(p / q)
        best = sorted(weights.values(), reverse=True)
        assert [weights[word] for word in found] == pytest.approx(
            [weight for weight in best if weight > 0.05 * best[0]][:10]
        )


@pytest.mark.parametrize(
    ("gap", "common", "topics"),
    [
        (" ", "the of and to is in", "football telescope"),
        (" ", "है और का में यह से", "क्रिकेट विज्ञान"),
        (" ", "في من على هذا إلى عن", "رِياضة اقتصاد"),
        ("", "的 我们 今天 这个 非常 了", "机器学习 足球"),
        ("", "です これは ました とても から の", "サッカー 天気予報"),
        ("", "และ ของ ที่ เป็น การ ใน", "ฟุตบอล แมว"),
    ],
)
def test_topics_are_found_in_any_script(gap, common, topics):
    random, labels = np.random.default_rng(1), np.arange(200) % 2
    texts = [
        gap.join(random.permutation([*random.choice(common.split(), 7), topics.split()[label]]))
        for label in labels
    ]
    found = describe(Points.of(random.normal(size=(200, 4))), labels, text=texts)
    for each, topic in zip(found, topics.split(), strict=True):
        assert each.keywords[0] == topic
        assert each.title.startswith(topic)
        assert not set(each.keywords) & set(common.split())


def test_terms_ignore_case_unicode_form_links_and_markup():
    text = "CAFE\u0301 café <b>isn't</b> https://a.example/b 42 C++ a &amp; mp3"
    assert terms(normalised(text)) == ["café", "café", "isn't", "c++", "mp3"]
