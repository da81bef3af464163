"""What each column of a table is taken for, and what `prepare` is then offered."""

import io

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import dendrocut
from dendrocut.data.errors import InputError
from dendrocut.io.tables.offers import with_features
from tests.core.io.read.samples import read, refusal

N = 40
RNG = np.random.default_rng(0)
SIZES = RNG.normal(size=N).round(3)
DAY = 86_400


def csv(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "\n".join("\t".join(map(str, row)) for row in rows)


def cycle(*cells):
    return [cells[row % len(cells)] for row in range(N)]


def drawn(low, high):
    return low + RNG.choice(high - low, N, replace=False)


def roles(body, **options):
    return {each.column: each.role for each in read(body, **options).roles}


def features(body, **options):
    upload = read(body, **options)
    return with_features(upload.dataset, upload.table).features


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("ID#", drawn(1, 9000), "id"),
        ("Customer No", drawn(1, 9000), "id"),
        ("CLIENTNUM", drawn(700_000_000, 800_000_000), "id"),
        ("custid", np.sort(drawn(1, 9000)), "id"),
        ("covid", drawn(1, 9000), "number"),
        ("lines of code", drawn(1, 9000), "number"),
        ("zip", drawn(1000, 99_000), "id"),
        ("HomePhoneNumber", drawn(5_000_000, 6_000_000), "id"),
        ("postcode", cycle(94110, 73301, 10001), "category"),
        ("product_code", cycle(1, 2, 3), "category"),
        ("anything", range(1, N + 1), "id"),
        ("anything", 100_000 + 3 * np.arange(N), "id"),
        ("anything", drawn(10**9 * 6, 10**9 * 7), "id"),
        ("anything", [10**18 + each**9 for each in range(N)], "id"),
        ("class", cycle(1, 2, 3), "label"),
        ("Target", cycle("a", "b"), "label"),
        ("rank", range(1, N + 1), "number"),
        ("Q1", cycle(1, 2, 3, 4, 5), "number"),
        ("phone", cycle(0, 1), "number"),
        ("phone calls", drawn(1000, 9000), "number"),
        ("Number of orders", drawn(1, 9000), "number"),
        ("children_num", cycle(0, 1, 2), "number"),
        ("paid", drawn(10_000, 99_000), "number"),
        ("income", np.sort(drawn(10_000, 99_000)), "number"),
        ("class size", cycle(20, 25, 31), "number"),
        ("sales to date", drawn(40_000, 45_000), "number"),
        ("Length", drawn(100, 900), "number"),
        ("OrderDate", drawn(40_000, 45_000), "date"),
        ("created_at", drawn(1_600_000_000, 1_700_000_000), "date"),
        ("comment", cycle("It came too late", "All was as it should be"), "text"),
        ("answer", cycle("Neither agree nor disagree", "I do not know"), "category"),
    ],
)
def test_a_role_comes_from_the_name_and_the_values_together(name, cells, role):
    body = csv({name: cells, "x": SIZES, "shop": cycle("a", "b"), "till": cycle("c", "d", "e")})
    assert roles(body)[name] == role
    assert read(body).dataset.columns == [name] * (role == "number") + ["x"]
    assert (name in features(body).names) == (role in ("number", "category", "date"))


def test_where_a_gene_lies_is_not_clustered():
    loci = {
        "Chr": cycle(1, 2),
        "Start": drawn(1, 999),
        "End": drawn(1, 999),
        "Length": drawn(1, 99),
    }
    assert read(csv(loci | {"a.bam": drawn(0, 99)})).dataset.columns == ["a.bam"]


def test_a_lone_category_and_those_beside_a_matrix_are_labels():
    one, two = {"kind": cycle("a", "b")}, {"batch": cycle("c", "d", "e")}
    wide = {f"g{j}": RNG.random(N) for j in range(50)}
    for columns in {"x": SIZES} | one, wide | one | two, {"v": cycle([1, 2], [3, 4])} | one | two:
        assert roles(csv(columns))["kind"] == "label"
        assert features(csv(columns)) is None
    assert features(csv({"x": SIZES} | one), role=("kind:category",)).names == ["x", "kind"]
    assert read(csv(one | two)).dataset.kind == "mixed"


def test_roles_can_be_set():
    body = csv({"id": drawn(1, 99), "a:b": cycle(1, 2), "day": cycle(45_000, 45_001), "x": SIZES})
    found = features(body, role=("id:number", "a:b:category", "day:date", "x:id"))
    assert (found.names, found.roles) == (["id", "a:b", "day"], ["number", "category", "date"])
    assert found.values[:2, 1:].tolist() == [[0, 19_431 * DAY], [1, 19_432 * DAY]]
    assert "NAME:ROLE" in str(refusal(body, role=("x:size",)))
    assert "'y'" in str(refusal(body, role=("y:id",)))


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15",
        "15/03/2024",
        "3/15/24",
        "15-Mar-24",
        "15 March 2024",
        "Mar 15, 2024",
        45_366,
        20_240_315,
        19_797 * DAY,
        19_797_000 * DAY,
    ],
)
def test_dates_are_seconds_however_they_are_written(cell):
    found = features(csv({"x": SIZES, "order date": cycle(cell, cell, "")}))
    np.testing.assert_array_equal(found.values[:3, 1], [19_797 * DAY, 19_797 * DAY, np.nan])


def test_dates_that_all_differ_are_not_spent_on_naming_the_rows():
    days = np.datetime64("2024-01-01") + np.arange(N)
    assert features(csv({"x": SIZES, "joined": days})).names == ["x", "joined"]


def test_an_ambiguous_date_gets_fixes_that_settle_it():
    body = csv({"x": SIZES, "when": cycle("01/02/1970", "03/01/1970")})
    (warning,) = read(body).warnings
    assert warning.code == "dates_ambiguous"
    assert refusal(body, columns="x,when").fixes == warning.fixes
    assert [fix.read for fix in warning.fixes] == [{"day_first": "true"}, {"day_first": "false"}]
    assert features(body, day_first=True).values[:2, 1].tolist() == [31 * DAY, 2 * DAY]
    assert features(body, day_first=False).values[:2, 1].tolist() == [DAY, 59 * DAY]


def test_declared_strings_are_no_numbers():
    file = io.BytesIO()
    parquet.write_table(pa.table({"x": SIZES, "s": cycle("1", "2")}), file)
    arff = "@relation r\n@attribute x real\n@attribute s string\n@data\n1,1\n2,1\n3,2\n"
    for body in file.getvalue(), arff:
        assert read(body).dataset.columns == ["x"]
        assert read(body, columns="*").dataset.kind == "mixed"
        assert read(body, role=("s:number",)).dataset.columns == ["x", "s"]


def test_the_words_for_a_gap():
    columns = {
        "x": cycle(1, -999, 2),
        "area": cycle("EU", "NA", "AS"),
        "c": cycle("red", "NA", "?"),
    }
    usual, own = features(csv(columns)), features(csv(columns), na=("-999", "?"))
    np.testing.assert_array_equal(
        usual.values[:3].T, [[1, -999, 2], [1, 2, 0], [0, np.nan, np.nan]]
    )
    np.testing.assert_array_equal(own.values[:3].T, [[1, np.nan, 2], [1, 2, 0], [1, 0, np.nan]])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [(("$1", "$2", "€3"), "second currency: '€'"), (("1 kg", "2 kg", "3 lb"), "second unit: 'lb'")],
)
def test_a_second_unit_is_named(cells, cause):
    body = csv({"x": SIZES, "amount": cycle(*cells)})
    fault = refusal(body)
    assert (cause in str(fault), fault.row, fault.column) == (True, 2, 1)
    assert all(read(body, **fix.read).dataset.n for fix in fault.fixes)


def test_a_word_among_numbers_is_a_gap_that_is_told_of():
    (warning,) = read("x,y\n1,2\n3,oops\n,5\n").warnings
    assert warning.code == "cells_unreadable"
    assert warning.message.startswith("Line 3 (row 1), column 1 'y' holds 'oops'")


@pytest.mark.slow
def test_auto_takes_an_array_whose_rows_have_nothing_in_common():
    points = np.repeat([[0.0, 0], [9, 9]], 30, axis=0) + RNG.normal(size=(60, 2))
    points[0, 0] = points[1, 1] = points[2] = np.nan
    found = dendrocut.cluster(points, k=2)
    assert found.labels[[0, 1, 3, 59]].tolist() == [0, 0, 0, 1]
    assert found.predict(points).tolist() == found.labels.tolist()
    with pytest.raises(InputError, match="Row 0, column 0"):
        dendrocut.cluster(points, "ward", k=2)


def test_a_named_method_says_that_it_left_categories_out():
    columns = {"x": SIZES, "shop": cycle("a", "b"), "till": cycle("c", "d", "e")}
    (warning,) = dendrocut.cluster(columns, "ward", k=2).warnings
    assert (warning.code, "'shop', 'till'" in warning.message) == ("columns_left_out", True)
    assert dendrocut.cluster(columns, "ward", k=2, **warning.fixes[0].job).warnings == []
