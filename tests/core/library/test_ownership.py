"""A result depends on nothing that its caller can change."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import dendrocut
from dendrocut.methods.registry import METHODS
from dendrocut.sklearn import Dendrocut

POINTS = np.random.default_rng(0).normal(size=(60, 2)) + np.arange(60)[:, None] // 30 * 9 + 5


def reverse(array):
    array[:] = array[::-1].copy()


def with_ids(columns):
    return {"x": columns[0], "y": columns[1], "id": columns[2]}


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.uint8])
@pytest.mark.parametrize("form", [np.asarray, lambda rows: pd.DataFrame(rows, copy=False)])
def test_the_estimator_predicts_the_same_after_its_rows_are_reversed(form, dtype):
    rows = POINTS.astype(dtype)
    fitted = Dendrocut("ward", 2).fit(form(rows))
    reverse(rows)
    assert fitted.predict(POINTS).tolist() == [0] * 30 + [1] * 30


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", METHODS)
def test_no_method_keeps_a_view_of_the_rows(method):
    rows = POINTS.copy()
    found = dendrocut.cluster(rows, method, k=None if METHODS[method].traits.finds_clusters else 2)
    before = pickle.dumps(found)
    reverse(rows)
    assert pickle.dumps(found) == before


FORMS = {
    "a view": lambda columns: (columns.reshape(-1, 2)[1:], {}),
    "a buffer": lambda columns: (memoryview(columns[0]), {"metric": "precomputed"}),
    "a series": lambda columns: (pd.Series(columns[0], copy=False), {}),
    "weights": lambda columns: (POINTS[:45], {"weights": columns[0]}),
    "a column of weights": lambda columns: (with_ids(columns), {"weights": "y"}),
    "condensed": lambda columns: (columns[0], {"metric": "precomputed"}),
    "one column": lambda columns: (columns[:1].T, {"columns": [0]}),
    "times": lambda columns: ({"x": columns[0], "at": columns[3].view("M8[ns]")}, {}),
    "a dict": lambda columns: (with_ids(columns), {"exclude": "y"}),
    "pandas": lambda columns: (pd.DataFrame(with_ids(columns), copy=False), {"exclude": "y"}),
    "Polars": lambda columns: (pl.DataFrame(with_ids(columns)), {"exclude": "y"}),
    "Arrow": lambda columns: (pa.table(with_ids(columns)), {"exclude": "y"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_no_form_of_data_stays_shared(form):
    columns = np.array([pdist(POINTS[:10]), pdist(POINTS[10:20]), np.arange(45), np.ones(45)])
    data, options = FORMS[form](columns)
    found = dendrocut.cluster(data, "ward", k=2, **options)
    before = pickle.dumps(found)
    columns += 1
    assert pickle.dumps(found) == before


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_matrix_does_not_stay_shared(form):
    matrix = form(POINTS)
    fitted = Dendrocut("single", 2).fit(matrix)
    before = pickle.dumps(fitted)
    reverse(matrix.data)
    reverse(matrix.indices if matrix.format == "csr" else matrix.col)
    assert pickle.dumps(fitted) == before


@pytest.mark.parametrize("method", ["ward", "kmeans", "gaussian_mixture"])
def test_changing_a_result_s_members_changes_none_of_its_answers(method):
    frame = pd.DataFrame(POINTS, [f"n{row}" for row in range(60)], ["x", "y"])
    found = dendrocut.cluster(frame.mask(frame == POINTS[1, 1]), method, k=2, missing="drop")

    def answers():
        cut = found.cut(3) if found.hierarchy else None
        members = cut and [cut.labels.tolist(), cut.rows.tolist(), cut.names, cut.columns]
        return members, found.clusters(), found.predict(frame + 0.01).tolist()

    expected = pickle.loads(pickle.dumps(answers()))
    found = dendrocut.cluster(frame.mask(frame == POINTS[1, 1]), method, k=2, missing="drop")
    tree = [found.hierarchy.children, found.hierarchy.heights] if found.hierarchy else []
    for member in found.labels, found.rows, found.names, found.columns, *tree:
        member[:] = list(member[::-1].copy())
    for output in found.outputs.values():
        if isinstance(output, list | np.ndarray):
            output[:] = output[::-1].copy()
    assert answers() == expected


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_result_holds_the_rows_once_whether_or_not_they_were_converted(order):
    rows = np.array(np.random.default_rng(0).normal(size=(200, 2000)), order=order)
    dendrocut.cluster(rows, "single", k=2)
    tracemalloc.start()
    found = dendrocut.cluster(rows, "single", k=2)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.k == 2
    assert rows.nbytes <= held < 1.5 * rows.nbytes
