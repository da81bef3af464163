"""What the report of a clustering that follows another says has changed."""

import numpy as np

import dendrocut
from tests.support.reports import ReadReport


def month(*groups):
    """Each group is a centre, and the ids of its rows."""
    ids = np.concatenate([list(ids) for _, ids in groups])
    places = np.concatenate([centre + np.linspace(0, 1, len(ids)) for centre, ids in groups])
    return {"name": [f"row {each}" for each in ids], "x": places}


def read(found, **options):
    return ReadReport(found.report(**options).to_bytes("html"))


def january():
    rows = month((0, range(40)), (50, range(40, 80)), (100, range(80, 120)))
    found = dendrocut.cluster(rows, "single", height=5)
    found.titles = {0: "Low", 1: "Middle", 2: "High"}
    return found


def test_new_and_gone_clusters_growth_and_moves():
    rows = month((0, range(30)), (50, range(30, 80)), (900, range(200, 220)))
    february = dendrocut.cluster(rows, follows=january())
    report = read(february)
    assert report[".since"] == "Since the last run: 2 clusters go on, 1 is new and 1 is gone."
    said = report["#changes"]
    assert "2 · High 40 0 Gone" in said
    assert "0 20 New" in said
    assert "1 · Middle 40 50 +25% Goes on" in said
    assert "0 · Low 40 30 −25% Goes on" in said
    assert "70 stayed in their cluster and 10 (12%) moved. 20 rows joined, and 40 left." in said
    assert report[".moves"] == "From To Rows 0 · Low 1 · Middle 10"
    assert "only for the job's own cut" in read(february, k=2)["#changes"]


def test_merges_and_splits_name_their_partners():
    edited = dendrocut.cluster(follows=january(), edits=[{"merge": [0, 1]}, {"split": 2}])
    report = read(edited)
    assert sorted(report.all(".change")) == [
        "Gave rise to cluster 3",
        "Merged into cluster 0",
        "Split from cluster 2",
        "Took in cluster 1",
    ]
    assert not report.all(".moves")


def test_edits_bring_the_changes_since_the_last_run_up_to_date():
    rows = month((0, range(30)), (50, range(30, 80)), (900, range(200, 220)))
    february = dendrocut.cluster(rows, follows=january())
    parted = dendrocut.cluster(follows=february, edits=[{"split": 3}])
    report = read(parted)
    assert report[".since"] == "Since the last run: 2 clusters go on, 2 are new and 1 is gone."
    assert "70 stayed in their cluster and 10 (12%) moved." in report["#changes"]
    assert "Split from cluster 3" in report["#changes"].partition("The latest edits")[2]

    merged = dendrocut.cluster(follows=parted, edits=[{"merge": [0, 1]}])
    since, _, edits = read(merged)["#changes"].partition("The latest edits")
    assert "2 · High 40 0 Gone" in since
    assert "0 · Low 40 80 +100% Took in cluster 1" in since
    assert "1 · Middle 40 0 Merged into cluster 0" in since
    assert "80 stayed in their cluster and 0 (0%) moved. 20 rows joined, and 40 left." in since
    assert "1 · Middle 50 0 Merged into cluster 0" in edits

    march = read(dendrocut.cluster(rows, follows=merged))
    assert "The latest edits" not in march["#changes"]
    assert "High" not in march["#changes"]


def test_edits_of_a_first_run_tell_of_the_latest_alone():
    merged = dendrocut.cluster(follows=january(), edits=[{"merge": [0, 1]}])
    report = read(dendrocut.cluster(follows=merged, edits=[{"split": 2}]))
    assert "Merged" not in report["#changes"]
    assert "The latest edits" not in report["#changes"]
