"""The library refuses what its machine cannot hold, as the service does."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import dendrocut

ROWS = 2000


def wide_rows(columns):
    rows = np.arange(ROWS)
    return csr_array((1.0 + rows, (rows, rows % 2)), shape=(ROWS, columns))


@pytest.fixture(autouse=True)
def _small_machine(monkeypatch):
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 500e6)


@pytest.mark.parametrize(
    ("asked", "label"),
    [
        ({"method": "single", "k": 2, "scale": "zscore"}, "no scaling"),
        ({"method": "single", "k": 2, "metric": "chebyshev"}, "the metric euclidean"),
        ({"method": "baire", "k": 2}, "the method genie"),
        ({"method": "kmeans", "k": "auto", "weights": np.ones(ROWS)}, "the method auto"),
        ({"method": "ik_means"}, "the method auto"),
        ({"method": "baire", "k": 2, "scale": "range"}, "no scaling and the method genie"),
    ],
)
def test_one_fix_changes_all_that_would_make_sparse_rows_dense(asked, label):
    rows = wide_rows(100_000)
    with pytest.raises(dendrocut.InputError, match=r"100,000 columns take 1\.6 GB") as refusal:
        dendrocut.cluster(rows, **asked)
    (fix,) = refusal.value.fixes
    assert fix.label == f"Use {label}"
    changes = {name: value for name, value in fix.job.items() if name != "sweep"}
    changes["method"] = changes.get("method", {"name": asked["method"]})["name"]
    assert len(dendrocut.cluster(rows, **asked | changes).labels) == ROWS


def test_no_fix_is_offered_that_would_be_refused_in_its_turn():
    with pytest.raises(dendrocut.InputError, match="Use less data") as refusal:
        dendrocut.cluster(wide_rows(20_000_000), "kmeans", k=2)
    assert not refusal.value.fixes
