"""Every method finds in narrow points what it finds in their values as float64."""

import numpy as np
import pytest

import dendrocut
from dendrocut.distances import narrow
from dendrocut.methods.registry import METHODS

CASES = [
    ("float32", "none"),
    ("float16", "zscore"),
    ("int8", "range"),
    ("uint8", "none"),
    ("bool", "zscore"),
]


@pytest.fixture(autouse=True)
def always_narrow(monkeypatch):
    monkeypatch.setattr(narrow, "LARGEST_WIDENED", 0)


def groups(dtype):
    random = np.random.default_rng(0)
    values = np.abs(
        np.tile(random.normal(60, 20, (3, 19)), (26, 1)) + random.normal(0, 9, (78, 19))
    )
    return values > 60 if dtype == "bool" else values.clip(0, 127).astype(dtype)


def outcome(values, name, **options):
    model = METHODS[name]
    k = 2 if model.traits.takes_cut else None
    found = dendrocut.cluster(values[:60], name, k=k, **model.traits.warm_up_parameters | options)
    tree = found.hierarchy and found.hierarchy.linkage().tobytes()
    return found.labels.tolist(), tree, found.warnings, found.predict(values[50:]).tolist()


@pytest.mark.sampled(most=8)
@pytest.mark.parametrize("name", METHODS)
def test_every_method(name):
    for dtype, scale in CASES:
        values = groups(dtype)[:, : min(19, METHODS[name].traits.most_columns)]
        assert outcome(values, name, scale=scale) == outcome(
            values.astype(float), name, scale=scale
        )


@pytest.mark.parametrize("name", ["auto", "genie", "average", "complete"])
@pytest.mark.parametrize("metric", ["cosine", "correlation", "spearman", "manhattan"])
def test_under_other_metrics(name, metric):
    for dtype, scale in CASES[:3]:
        values, options = groups(dtype), {"metric": metric, "scale": scale}
        assert outcome(values, name, **options) == outcome(values.astype(float), name, **options)
