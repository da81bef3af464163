import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import dendrocut
from dendrocut.methods.choosing_k import CountOutputs
from dendrocut.methods.judging import VerdictOutputs
from dendrocut.methods.registry import METHODS
from tests.service.calls import random_points, run_job, upload, warning_codes


@pytest.mark.parametrize("name", METHODS)
def test_the_library_and_the_service_agree(client, name):
    model = METHODS[name]
    points = random_points(70, n=90) + 6 * np.eye(3).repeat(30, axis=0)
    new, parameters = 3 * random_points(71, n=20), model.traits.warm_up_parameters
    k = 2 if model.traits.takes_cut else None

    found = dendrocut.cluster(points, name, k=k, scale="zscore", seed=5, **parameters)
    job = run_job(
        client,
        data={"points": points.tolist()},
        method={"name": name, **parameters},
        cut=k and {"k": k},
        scale="zscore",
        seed=5,
    )

    result = job["result"]
    assert (found.k, found.labels.tolist()) == (result["k"], result["labels"])
    linkage = found.hierarchy and found.hierarchy.linkage().tolist()
    assert linkage == (result["dendrogram"] and result["dendrogram"]["linkage"])
    assert [warning.code for warning in found.warnings] == warning_codes(job)
    predicted = client.post(f"/jobs/{job['id']}/predict", json={"points": new.tolist()})
    assert found.predict(new).tolist() == predicted.json()["labels"]
    assert found.exact == result["exact"]
    assert found.clusters() == client.get(f"/jobs/{job['id']}/clusters").json()["clusters"]
    if found.hierarchy:
        k = min(3, found.hierarchy.leaves)
        again = client.get(f"/jobs/{job['id']}/labels", params={"k": k}).json()
        assert found.cut(k).labels.tolist() == again["labels"]
    declared = filter(
        None, [VerdictOutputs, CountOutputs, model.traits.outputs, model.traits.row_outputs]
    )
    assert set(found.outputs) <= {field for each in declared for field in each.model_fields}


def assert_frames_agree_with_the_file(client, content, frames, method, options):
    dataset = upload(client, content, **options)
    job = run_job(client, dataset=dataset["id"], method={"name": method}, cut={"k": 3})
    clusters = client.get(f"/jobs/{job['id']}/clusters").json()["clusters"]
    predicted = client.post(f"/jobs/{job['id']}/predict", content=content).json()["labels"]
    codes = [code for code in warning_codes(job) if code != "header_guessed"]
    for frame in frames:
        found = dendrocut.cluster(frame, method, k=3, **options)
        assert found.labels.tolist() == job["result"]["labels"]
        assert found.columns == dataset["columns"]
        assert [warning.code for warning in found.warnings] == codes
        assert found.clusters() == clusters
        assert found.predict(frame)[found.rows].tolist() == predicted


def frames_of(csv):
    """Without the blank lines, which are no rows of a text file."""
    pandas = pd.read_csv(
        io.BytesIO(csv), engine="python", keep_default_na=False, na_values=["", "NA"]
    )
    polars = pl.read_csv(csv, null_values="NA", infer_schema_length=None)
    return (
        pandas.dropna(how="all").reset_index(drop=True),
        polars.filter(~pl.all_horizontal(pl.all().is_null())),
    )


def customers():
    """An id, an amount as text, a gap, a category and free text."""
    frame = pd.DataFrame(random_points(72, d=2) + np.arange(60)[:, None] % 3 * 5, columns=[*"xy"])
    frame.loc[7, "y"] = np.nan
    notes = ["asked for a refund of order", "praised the quick delivery of", "lost the password"]
    return frame.assign(
        customer_id=range(1000, 1060),
        spent=[f"${row % 3 * 10 + row % 4}.50" for row in range(60)],
        region=["north", "south", "east"] * 20,
        note=[f"{notes[row % 3]} {row}" for row in range(60)],
    )


@pytest.mark.filterwarnings("ignore:.*(have gaps|were replaced)")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {"missing": "drop"}),
        ("ward", {"missing": "mean", "exclude": "spent"}),
        ("average", {"missing": "pairwise", "columns": "x,y,region"}),
        ("genie", {"kind": "strings", "columns": "note"}),
    ],
)
def test_a_frame_is_read_as_its_file_is(client, method, options):
    csv = customers().to_csv(index=False).encode()
    assert_frames_agree_with_the_file(client, csv, frames_of(csv), method, options)


def test_a_frame_of_vectors_is_read_as_its_parquet_file_is(client):
    vectors = list(random_points(73, d=8).astype(np.float32))
    frame = customers()[["note", "region"]].assign(embedding=vectors)
    frames = frame, pl.from_pandas(frame)
    assert_frames_agree_with_the_file(client, frame.to_parquet(), frames, "ward", {})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(have gaps|were replaced)")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("penguins.csv", {"missing": "drop"}),
        ("penguins.csv", {"missing": "drop", "columns": "*"}),
        ("world.csv", {"missing": "mean"}),
        ("coffee.csv", {}),
    ],
)
def test_real_tables_are_read_as_their_files_are(client, benchmark_data, name, options):
    csv = (benchmark_data.parent / "files" / name).read_bytes()
    assert_frames_agree_with_the_file(client, csv, frames_of(csv), "auto", options)
