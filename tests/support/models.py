"""Data and comparisons for the tests of model files."""

import io
import json

import numpy as np
import pandas as pd

import dendrocut
from dendrocut.methods.registry import METHODS


def blobs(n, seed, spread=0.8):
    centres = np.array([[0.0, 0], [7, 0], [0, 7]])[np.arange(n) % 3]
    return centres + np.random.default_rng(seed).normal(0, spread, (n, 2))


def customers(n, seed):
    random, segment = np.random.default_rng(seed), np.arange(n) % 3
    plans = np.where(random.random(n) < 0.1, 3 + seed % 2, segment)
    days = 300 * segment + random.integers(0, 200, n)
    return pd.DataFrame(
        {
            "id": [f"C{seed}-{row:05}" for row in range(n)],
            "email": [f"person{seed}.{row}@example.org" for row in range(n)],
            "age": np.where(random.random(n) < 0.05, np.nan, random.normal(25 + 15 * segment, 3)),
            "spend": random.lognormal(3 + segment, 0.3).round(2),
            "plan": np.array(["basic", "plus", "pro", "trial", "student"])[plans],
            "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
        }
    )


def fitted(rows, method, **options):
    """In three clusters, unless the method finds its own."""
    traits = METHODS[method].traits
    k = None if traits.finds_clusters and not traits.takes_k else 3
    if "max_clusters" in METHODS[method].model_fields:
        options["max_clusters"] = 5
    if method == "spectral":
        options["hierarchy"] = True
    return dendrocut.cluster(rows, method, k=k, **traits.warm_up_parameters | options)


def edited(found):
    """With two clusters merged, one split, and a row moved."""
    moved = int(np.flatnonzero(found.labels == 0)[-1])
    edits = [{"merge": [0, 1]}, {"split": 2, "k": 2}, {"move": [moved], "to": 2}]
    return dendrocut.cluster(follows=found, edits=edits)


def reloaded(found, folder):
    return dendrocut.load(found.save(folder / "model.dendrocut"))


def assert_same_answers(of_model, of_job):
    """A model has no names of known rows, and no `nearest` unless it holds them all."""
    for name in "labels", "confidence", "novel":
        np.testing.assert_array_equal(getattr(of_model, name), getattr(of_job, name), name)
    if of_model.nearest is None:
        assert of_model.distances is None
    else:
        np.testing.assert_array_equal(of_model.nearest, of_job.nearest)
        np.testing.assert_array_equal(of_model.distances, of_job.distances)
    for name in "names", "rows", "total_rows":
        np.testing.assert_array_equal(of_model.document[name], of_job.document[name], name)
    said = ([(each.code, each.message) for each in one.warnings] for one in (of_model, of_job))
    assert next(said) == next(said)


def downloaded(client, job, **view):
    answer = client.get(f"/jobs/{job['id']}/model", params=view)
    assert answer.status_code == 200, answer.text
    return dendrocut.load(answer.content)


def assert_answers_as_job(model, client, job, file, **view):
    answer = client.post(f"/jobs/{job['id']}/predict", content=file, params=view)
    assert answer.status_code == 200, answer.text
    expected, found = answer.json(), json.loads(model.prediction(io.BytesIO(file)).to_bytes("json"))
    unknown = ["nearest_names", "nearest_rows"]
    if found["nearest"] is None:
        unknown += ["nearest", "distances", "exact"]
    assert {name: found[name] for name in expected if name not in unknown} == {
        name: value for name, value in expected.items() if name not in unknown
    }
