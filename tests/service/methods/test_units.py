"""`scale: auto`, and the warning that a column drowns the others."""

import pytest

from dendrocut.methods.registry import METHODS
from tests.oracles.samples import mixed_units
from tests.service.calls import run_job, warning_codes

AUTO, WARD, THREE = {"name": "auto"}, {"name": "ward"}, {"k": 3}


@pytest.mark.parametrize("request_", [{"method": AUTO}, {"method": WARD, "scale": "auto"}])
def test_mixed_units_are_scaled_and_so_are_new_rows(client, request_):
    (points, classes), (new, new_classes) = mixed_units(40), mixed_units(41)
    job = run_job(client, data={"points": points.tolist()}, cut=THREE, **request_)
    assert (job["request"]["scale"], job["result"]["scale"]) == ("auto", "zscore")
    assert (job["result"]["labels"], warning_codes(job)) == (classes.tolist(), [])
    placed = client.post(f"/jobs/{job['id']}/predict", json={"points": new.tolist()}).json()
    assert placed["labels"] == new_classes.tolist()


@pytest.mark.parametrize(
    ("request_", "scale", "warns"),
    [
        ({"method": AUTO, "scale": "none"}, "none", True),
        ({"method": AUTO, "scale": "range"}, "range", False),
        ({"method": AUTO, "metric": "manhattan"}, "zscore", False),
        ({"method": AUTO, "metric": "cosine"}, "none", False),
        ({"method": AUTO, "metric": "mahalanobis"}, "none", False),
        ({"method": AUTO, "data": {"strings": ["a", "bb", "ccc"]}, "scale": "auto"}, "none", False),
    ],
)
def test_a_given_scale_stands_and_only_norms_feel_units(client, request_, scale, warns):
    job = run_job(client, **{"data": {"points": mixed_units(42)[0].tolist()}} | request_)
    assert job["result"]["scale"] == scale
    assert ("unscaled_columns" in warning_codes(job)) == warns
    assert ("standardised" in job["result"]["chosen"]["reason"]) == (scale == "zscore")


@pytest.mark.sampled(most=8)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_names_the_drowning_column_once(client, name):
    model = METHODS[name]
    job = run_job(
        client,
        data={"points": mixed_units(43, 20)[0].tolist(), "columns": [*"abc", "mass"]},
        method={"name": name, **model.traits.warm_up_parameters},
        cut={"k": 2} if model.traits.takes_cut else None,
        scale="none",
    )
    (warning,) = [each for each in job["warnings"] if each["code"] == "unscaled_columns"]
    assert "'mass'" in warning["message"]


@pytest.mark.parametrize(("name", "structure"), [("genie", "mst"), ("paris", "graph")])
def test_a_cache_hit_warns_too(client, name, structure):
    request = {"data": {"points": mixed_units(44)[0].tolist()}, "method": {"name": name}}
    for cache in "miss", "hit":
        job = run_job(client, **request)
        assert job["result"][structure]["cache"] == cache
        assert warning_codes(job) == ["unscaled_columns"]
