"""What is kept of a table besides its data, and jobs on tables with gaps or categories."""

import numpy as np
import pytest

from dendrocut.methods.registry import METHODS
from tests.service.calls import WAIT, problem_of, run_job, upload, warning_codes
from tests.support.processes import run_dendrocut

PLANTS = b"x,y,kind\n0,0,fern\n0,1,fern\n5,,moss\n8,8,moss\n8,9,moss\n"


def gapped_table(seed):
    random = np.random.default_rng(seed)
    lines = ["a,b,c,d,colour"]
    for row in range(80):
        cells = [f"{value:.3f}" for value in random.normal(20 * np.eye(4)[row % 2] + 30, 1)]
        cells[3] = "" if row % 7 == 0 else cells[3]
        lines.append(",".join([*cells, ("red", "blue")[row % 2]]))
    return "\n".join(lines).encode()


def test_an_attribute_scores_the_clusters_of_the_rows_that_were_kept(client):
    dataset = upload(client, PLANTS, missing="drop")
    assert (dataset["n"], dataset["attributes"]) == (4, ["kind"])
    job = run_job(client, dataset=dataset["id"], cut={"k": 2}, reference_column="kind")
    assert job["result"]["scores"]["adjusted_rand"] == 1


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"reference_column": "kin"}, "Did you mean 'kind'"),
        ({"reference_column": "x"}, "no attribute 'x'"),
        ({"reference_column": "kind", "reference_labels": [0, 0, 1, 1]}, "not both"),
    ],
)
def test_a_wrong_reference_column_is_refused(client, fields, words):
    request = {"dataset": upload(client, PLANTS, missing="drop")["id"], "cut": {"k": 2}, **fields}
    assert words in problem_of(client.post("/jobs", json=request), 422)["detail"]


def test_the_same_numbers_under_other_attributes_are_another_dataset(client):
    files = b"x,kind\n1,a\n2,a\n73,b\n", b"x,kind\n1,a\n2,b\n73,b\n", b"x\n1\n2\n73\n"
    ids = [upload(client, file)["id"] for file in files]
    assert len(set(ids)) == 3
    assert [upload(client, file)["id"] for file in files] == ids
    assert [run_job(client, dataset=id)["result"]["mst"]["cache"] for id in ids[:2]] == [
        "miss",
        "hit",
    ]


@pytest.mark.sampled(most=8)
@pytest.mark.parametrize("name", METHODS)
def test_each_method_runs_on_gaps_or_offers_a_fix_that_works(client, name):
    model, file = METHODS[name], gapped_table(1)
    request = {
        "method": {"name": name, **model.traits.warm_up_parameters},
        "cut": {"k": 2} if model.traits.takes_cut else None,
    }
    dataset = upload(client, file, missing="pairwise")
    response = client.post("/jobs", json={"dataset": dataset["id"], **request}, headers=WAIT)
    if response.status_code == 422:
        [fix] = response.json()["fixes"]
        dataset = upload(client, file, **fix["read"])
    job = run_job(client, dataset=dataset["id"], **request)
    for part in "clusters", "sample", "sample?layout=neighbors":
        assert client.get(f"/jobs/{job['id']}/{part}").status_code == 200


@pytest.mark.parametrize("name", ["auto", "average", "genie", "leiden"])
def test_a_mixed_table_with_gaps_is_clustered_under_gower(client, name):
    dataset = upload(client, gapped_table(2), columns="*", missing="pairwise")
    job = run_job(
        client, dataset=dataset["id"], method={"name": name}, cut={"k": 2}, prepare="none"
    )
    assert (dataset["kind"], job["request"]["metric"]) == ("mixed", "gower")
    assert job["result"]["labels"] == [0, 1] * 40
    assert client.get(f"/jobs/{job['id']}/clusters").json()["k"] == 2


def test_new_rows_are_placed_among_rows_with_gaps(client):
    dataset = upload(client, gapped_table(3), missing="pairwise")
    job = run_job(client, dataset=dataset["id"], cut={"k": 2}, scale="zscore")
    new = {"points": [[30, 50, 30, 30], [50, 30, 30, 30]]}
    assert client.post(f"/jobs/{job['id']}/predict", json=new).json()["labels"] == [1, 0]


def test_the_names_of_coordinates_count_in_the_cache_and_in_predictions(client):
    points = [[10, 70], [13, 70], [10, 72]]
    jobs = [
        run_job(client, data={"points": points, "columns": names}, metric="haversine", cut={"k": 2})
        for names in (["lon", "lat"], ["lat", "lon"])
    ]
    assert [job["result"]["labels"] for job in jobs] == [[0, 0, 1], [0, 1, 0]]
    answer = client.post(f"/jobs/{jobs[0]['id']}/predict", json={"points": [[170, 85]]})
    assert answer.json()["labels"] == [1]


@pytest.mark.parametrize("metric", ["jaccard", "haversine", "braycurtis", "hellinger"])
def test_scaling_that_would_destroy_the_metric_is_refused_with_a_fix(client, metric):
    request = {"data": {"points": [[1, 0], [1, 2], [0, 3]]}, "metric": metric, "scale": "zscore"}
    [fix] = problem_of(client.post("/jobs", json=request), 422)["fixes"]
    assert run_job(client, **request | fix["job"])["result"]["scale"] == "none"


@pytest.mark.parametrize("method", ["genie", "a_ward"])
def test_the_fix_for_unscaled_columns_cures_it(client, method):
    points = [[39.1, 3750], [46.5, 3790], [39.5, 5200], [47, 5230]]
    request = {"data": {"points": points}, "method": {"name": method}}
    [warning] = run_job(client, **request)["warnings"]
    assert warning_codes(run_job(client, **request | warning["fixes"][0]["job"])) == []


def test_a_repeated_option_is_refused(client):
    job = run_job(client, data={"points": [[0], [1], [5], [9]]})
    assert (
        "'k' is given more"
        in problem_of(client.get(f"/jobs/{job['id']}/labels?k=2&k=4"), 422)["detail"]
    )
    assert client.get(f"/jobs/{job['id']}?include=labels&include=dendrogram").status_code == 200


def test_the_command_prints_fixes_as_flags(service, tmp_path):
    (file := tmp_path / "plants.csv").write_bytes(PLANTS)
    command = "cluster", file, "-k", 2, "--method", "ward", "--url", service.url
    lines = run_dendrocut(*command).stderr.splitlines()
    flags = next(line for line in lines if "Leave out" in line).rpartition(": ")[2].split()
    assert flags == ["--read", "missing=drop"]
    assert "2 clusters" in run_dendrocut(*command, *flags).stdout
