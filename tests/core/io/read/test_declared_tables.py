"""ARFF, Orange and GCT."""

import io

import pandas as pd
import pytest
from scipy.io import arff

from tests.core.io.read.samples import ARFF, DECLARED, POINTS, dense, read, scattered


@pytest.mark.parametrize("form", DECLARED)
def test_declared_classes_and_categories_are_not_taken_for_numbers(form):
    assert dense(read(DECLARED[form])).tolist() == POINTS


def test_arff_agrees_with_scipy():
    values = scattered(3)
    header = "".join(f"@attribute a{column} numeric\n" for column in range(values.shape[1]))
    text = f"@relation r\n{header}@data\n" + pd.DataFrame(values).to_csv(header=False, index=False)
    assert dense(read(text)).tolist() == list(map(list, arff.loadarff(io.StringIO(text))[0]))


def test_arff_has_gaps_and_categories():
    assert read(ARFF.replace("4.25", "?"), missing="drop").dataset.n == 2
    mixed = read(ARFF, columns="*").dataset
    assert (mixed.kind, mixed.columns) == ("mixed", ["x one", "y", "size"])
