"""The files of Stata, SPSS and SAS."""

import io
from datetime import date

import pandas as pd
import pyreadstat
import pytest

from dendrocut.io.errors import TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from tests.core.io.read.samples import dense, read, refusal

pytestmark = pytest.mark.slow

FRAME = pd.DataFrame({
    "x": [1.5, 2.5, 99, 4.5],
    "tier": [1, 2, 2, 1],
    "liking": [1, 2, 3, 5],
    "seen": [date(1970, 1, day) for day in (1, 2, 3, 4)],
})  # fmt: skip
LABELS = {"tier": {1: "gold", 2: "tin"}, "liking": {1: "not at all", 5: "very much"}}


@pytest.fixture
def saved(tmp_path):
    def save(format, **options):
        getattr(pyreadstat, f"write_{format}")(FRAME, tmp_path / "file", **options)
        return (tmp_path / "file").read_bytes()

    return save


@pytest.mark.parametrize("format", ["dta", "sav"])
def test_labels_make_a_category_of_codes_but_not_of_a_scale(saved, format):
    upload = read(saved(format, variable_value_labels=LABELS))
    assert upload.dataset.columns == ["x", "liking"]
    assert upload.table.columns[1].cells.to_pylist() == ["gold", "tin", "tin", "gold"]


@pytest.mark.parametrize("format", ["dta", "sav", "xport"])
def test_dates(saved, format):
    assert dense(read(saved(format), columns="seen")).ravel().tolist() == [0, 86400, 172800, 259200]


def test_a_declared_missing_value_is_a_gap(saved):
    body = saved("sav", missing_ranges={"x": [99]}, compress=True)
    assert dense(read(body, columns="x", missing="drop")).tolist() == [[1.5], [2.5], [4.5]]


@pytest.mark.parametrize("format", ["dta", "sav", "xport"])
def test_limits_and_damage(saved, format):
    body = saved(format)
    with pytest.raises(TooLargeError):
        read_file(io.BytesIO(body), ReadingOptions(), Limits(max_rows=3))
    assert "damaged" in str(refusal(body[:250]))
