"""An ordinary table, with no options, through a running service."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dendrocut
from benchmarks.support.customers import customers
from tests.service.calls import problem_of, run_job, upload, warning_codes

AUTO = {"name": "auto"}
TABLE, SEGMENTS = customers(1500, seed=26, k=4)
IDLE = {"height", "balance", "children", "signup_date", "newsletter", "insured", "region", "device"}


def csv_of(table):
    return table.to_csv(index=False).encode()


@pytest.fixture(scope="module")
def job(client):
    return run_job(client, dataset=upload(client, csv_of(TABLE))["id"], method=AUTO)


def test_it_finds_the_segments_and_says_what_it_made_of_each_column(job):
    result = job["result"]
    assert (job["request"]["prepare"], result["k"]) == ("auto", 4)
    assert adjusted_rand_score(SEGMENTS, result["labels"]) > 0.95
    assert [use["column"] for use in result["preparation"]] == list(TABLE)
    left_out = {use["column"] for use in result["preparation"] if not use["used"]}
    assert left_out == IDLE | {"customer_id", "postcode", "age"}
    assert all(use["how"] and use["why"] for use in result["preparation"])


def test_the_library_and_the_chosen_method_give_the_same_labels(client, job):
    result = job["result"]
    assert dendrocut.cluster(io.BytesIO(csv_of(TABLE))).labels.tolist() == result["labels"]
    request = {"method": result["chosen"]["method"], "prepare": "auto", "cut": {"k": 4}}
    assert (
        run_job(client, dataset=job["dataset"], **request)["result"]["labels"] == result["labels"]
    )
    assert client.get(f"/jobs/{job['id']}/labels?k=4").json()["labels"] == result["labels"]


@pytest.mark.parametrize("picture", ["dendrogram", "heatmap"])
def test_its_pictures_name_no_distance(client, job, picture):
    svg = client.get(f"/jobs/{job['id']}/{picture}?format=svg").text
    assert "Clustering by “auto”, prepared columns<" in svg


@pytest.mark.parametrize("name", ["ward", "kmeans", "genie", "leiden"])
def test_another_method_takes_the_same_features(client, job, name):
    request = {"dataset": job["dataset"], "method": {"name": name}, "cut": {"k": 4}}
    result = run_job(client, **request, prepare="auto")["result"]
    assert result["preparation"] == job["result"]["preparation"]
    assert adjusted_rand_score(SEGMENTS, result["labels"]) > 0.8
    assert problem_of(client.post("/jobs", json=request), 422)["fixes"]


def test_prepared_and_plain_columns_share_no_spanning_tree(client):
    dataset = upload(client, csv_of(TABLE[["total_spend", "basket", "orders", "height"]]))["id"]
    trees = [
        run_job(client, dataset=dataset, prepare=prepare, scale="zscore")["result"]["mst"]
        for prepare in ("auto", "none", "auto")
    ]
    assert [tree["cache"] for tree in trees] == ["miss", "miss", "hit"]
    assert trees[0]["weight"] == trees[2]["weight"] != trees[1]["weight"]


def test_new_rows_pass_through_the_same_steps(client, job):
    def predicted(table):
        answer = client.post(f"/jobs/{job['id']}/predict", content=csv_of(table))
        assert answer.status_code == 200, answer.text
        return answer.json()["labels"]

    labels = job["result"]["labels"]
    assert predicted(TABLE[:200]) == labels[:200]
    assert predicted(TABLE[7:8]) == labels[7:8]
    changed = TABLE[:200].assign(basket=np.nan, plan="never seen", orders=TABLE["orders"] + 1)
    assert np.mean(np.equal(predicted(changed), labels[:200])) > 0.9


def test_rows_do_not_group_by_their_gaps(client):
    is_gapped, gapped = np.arange(len(TABLE)) % 2 == 0, TABLE.copy()
    gapped.loc[is_gapped, ["total_spend", "orders", "plan"]] = None
    result = run_job(client, dataset=upload(client, csv_of(gapped))["id"], method=AUTO)["result"]
    assert adjusted_rand_score(is_gapped, result["labels"]) < 0.01
    assert adjusted_rand_score(SEGMENTS, result["labels"]) > 0.9


def test_a_table_of_idle_columns_draws_the_warning(client):
    dataset = upload(client, csv_of(TABLE[sorted(IDLE)]))["id"]
    assert "no_cluster_structure" in warning_codes(run_job(client, dataset=dataset, method=AUTO))


def test_many_rows_get_a_tree_of_groups_that_has_the_segments_as_a_cut():
    table, segments = customers(25_000, seed=26, k=4)
    found = dendrocut.cluster(table)
    assert adjusted_rand_score(segments, found.labels) > 0.95
    assert (found.exact, found.hierarchy.leaves < 600) == (False, True)
    assert found.cut(found.k).labels.tolist() == found.labels.tolist()


@pytest.mark.parametrize("cut", [None, {"k": 3}])
def test_the_penguins_give_their_species(client, benchmark_data, cut):
    dataset = upload(client, (benchmark_data.parent / "files" / "penguins.csv").read_bytes())
    job = run_job(client, dataset=dataset["id"], method=AUTO, reference_column="species", cut=cut)
    assert job["result"]["scores"]["adjusted_rand"] > 0.93
    assert "species" not in {use["column"] for use in job["result"]["preparation"] if use["used"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "counts"),
    [("mall", range(4, 7)), ("credit_cards", range(3, 8)), ("marketing", range(3, 8))],
)
def test_real_customers_fall_into_a_handful(benchmark_data, name, counts):
    assert dendrocut.cluster(benchmark_data.parent / "files" / f"{name}.csv").k in counts


@pytest.mark.slow
def test_the_countries_do_not_group_by_their_missing_years(benchmark_data):
    file = benchmark_data.parent / "files" / "worldbank.csv"
    gaps = pd.read_csv(file, skiprows=4).filter(regex=r"^\d{4}$").isna().mean(axis=1)
    assert (
        adjusted_rand_score(
            pd.qcut(gaps, 3, False, duplicates="drop"), dendrocut.cluster(file).labels
        )
        < 0.1
    )


@pytest.mark.parametrize(("groups", "k"), [(14, None), (25, None), (25, 25)])
def test_many_groups_far_apart_are_not_taken_for_a_handful(groups, k):
    random, classes = np.random.default_rng(groups), np.arange(2000) % groups
    values = random.normal(6 * random.normal(size=(groups, 8))[classes]) * np.logspace(0, 3, 8)
    found = dendrocut.cluster(pd.DataFrame(values).add_prefix("measure "), k=k)
    assert found.preparation[0].how != "As it is."
    assert adjusted_rand_score(classes, found.labels) > 0.95


def test_a_file_of_one_row_is_placed_but_not_clustered(client, job):
    dataset = upload(client, csv_of(TABLE[7:8]))["id"]
    assert (
        "a single row" in problem_of(client.post("/jobs", json={"dataset": dataset}), 422)["detail"]
    )
    with pytest.raises(dendrocut.InputError, match="a single row"):
        dendrocut.cluster(io.BytesIO(csv_of(TABLE[7:8])))
    placed = client.post(f"/jobs/{job['id']}/predict", json={"dataset": dataset}).json()
    assert placed["labels"] == job["result"]["labels"][7:8]
