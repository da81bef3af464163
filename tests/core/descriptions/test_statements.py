"""Traits in words, and which of them lead."""

import numpy as np
import pyarrow as pa
import pytest

from dendrocut.data import Points
from dendrocut.descriptions import TableColumn, describe_clusters, variables_of
from dendrocut.tree import Partition

LABELS = np.arange(200, dtype=np.int32) // 100
DAY, NEW_YEAR = 86_400, 1_767_225_600


def describe(*others, used=None, labels=LABELS, **columns):
    columns = columns or {"constant": np.zeros(len(labels))}
    data = Points.of(np.column_stack(list(columns.values())))
    others = [TableColumn(name, pa.array(cells), role) for name, cells, role in others]
    return describe_clusters(
        variables_of(data, list(columns), others, (), used), Partition.of(labels)
    )


def first_texts(found):
    return [each.statements[each.highlights[0]].text for each in found]


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("has_app", ["92% have the app", "only 8% have the app"]),
        ("HasChildren", ["92% have children", "only 8% have children"]),
        ("is_active", ["92% are active", "only 8% are active"]),
        ("churned", ["92% churned", "only 8% churned"]),
        ("newsletter", ["newsletter: 92% yes", "newsletter: 92% no"]),
    ],
)
@pytest.mark.parametrize("answers", [(0, 1), ("No", "Yes"), (False, True)])
def test_a_flag_is_a_share_however_it_is_written(name, texts, answers):
    cells = np.array(answers)[np.repeat([1, 0, 1, 0], [92, 8, 8, 92])]
    found = describe((name, cells, None))
    assert first_texts(found) == [each.title for each in found] == texts
    assert found[0].statements[0].overall_text == "50%"


def test_dates_count_back_from_the_latest_that_is_no_placeholder():
    seconds = NEW_YEAR - DAY * np.concatenate([np.arange(100) % 7, 285 + np.arange(100)])
    seconds[1] = 253_402_214_400
    found = describe(("last_order", seconds, "date"))
    titles = ["last order about 3 days ago", "last order about 11 months ago"]
    assert [each.title for each in found] == titles
    assert found[0].as_of == "2026-01-01"


def test_wild_values_neither_hide_nor_inflate_an_amount():
    spend = np.concatenate([1000 + np.arange(100.0), 12_000 + 2 * np.arange(100.0)])
    spend[97:100] = 1e9
    found = describe(spend=spend)
    assert [each.title for each in found] == ["low spend", "high spend"]
    assert first_texts(found) == ["median spend 1,050", "median spend 12,099"]


def test_years_have_no_separator():
    found = describe(built=np.repeat([1958, 2004], 100), price=np.repeat([1500, 250_000], 100))
    assert found[0].title == "built around 1958; low price"
    assert [each.text for each in found[1].statements] == [
        "built around 2004",
        "average price 250,000",
    ]


def test_a_rare_flag_does_not_take_over_a_title():
    labels = (np.arange(1000) >= 20).astype(np.int32)
    age = np.random.default_rng(0).normal(40, 10, 1000) + 15 * (labels == 0)
    small, _ = describe(labels=labels, age=age, complained=np.arange(1000) < 5)
    assert small.profile[0].column == "complained"
    assert small.title == "high age"


def test_the_columns_that_were_used_come_first():
    noise = np.random.default_rng(0).normal(size=200)
    found = describe(("unused", 9.0 * LABELS, None), used={"age"}, age=2 * LABELS + noise)
    assert found[1].title == "high age and unused"


@pytest.mark.parametrize("seed", range(4))
def test_separations_follow_their_definition(seed):
    random = np.random.default_rng(seed)
    labels = Partition.of(random.integers(0, 3, 900).astype(np.int32)).labels
    values, sites = (
        random.poisson(3 + labels**3),
        np.array(list("abcd"))[labels + random.integers(0, 2, 900)],
    )
    for label, found in enumerate(describe(("site", sites, None), labels=labels, visits=values)):
        assert {trait.column for trait in found.profile} == {"visits", "site"}
        for trait, said in zip(found.profile, found.statements, strict=True):
            column = values if trait.column == "visits" else 1 * (sites == trait.value)
            signs = np.sign(column[labels == label, None] - column[labels != label])
            assert said.separation == pytest.approx(signs.mean())


def test_years_as_columns_are_named_and_a_constant_text_says_nothing():
    indicator = ["gross domestic product at market prices"] * 200
    years = {str(year): 1.0 * year * LABELS for year in range(1960, 2020)}
    found = describe(("indicator", indicator, "text"), **years)
    assert found[1].title.startswith("high value in 19")
    assert found[1].keywords is None


def test_a_column_of_mostly_gaps_makes_no_title():
    rare = [("yes", "no")[row // 100] if row % 20 == 0 else None for row in range(200)]
    found = describe(("tested", rare, "category"), ageInYears=30.0 + 20 * LABELS)
    assert [each.title for each in found] == ["low age in years", "high age in years"]


def test_a_surveys_questions_make_short_titles():
    question = "Please state whether you view the following characters favorably or unfavorably"
    views = np.array(["Very favorably", "Unfamiliar"])[LABELS]
    fan = "Do you consider yourself to be a devoted fan of the Star Trek franchise?"
    others = [(f"{question}: {name}", views, None) for name in ("Obi Wan Kenobi", "Yoda")]
    found = describe((fan, np.array(["Yes", "No"])[LABELS], None), *others)
    assert [each.title for each in found] == [
        "…fan of the Star Trek franchise? 100% yes; Obi Wan Kenobi: Very favorably",
        "…fan of the Star Trek franchise? 100% no; Obi Wan Kenobi: Unfamiliar",
    ]
