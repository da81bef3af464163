"""One prediction, through the route, the client, a model file and the command line."""

import csv
import json

import numpy as np
import pytest

import dendrocut
from dendrocut_client import Client
from tests.support.processes import run_dendrocut

_NAMES = ["=1+1", "-4", " @x;+y", "\tZoë", 'a,"b"', "plain"]


def lines_of(text):
    header, *lines = csv.reader(text.splitlines(keepends=True))
    return header, [[*line[:4], float(line[4]), line[5]] for line in lines]


@pytest.fixture
def job(service, tmp_path):
    spend = np.random.default_rng(0).normal(size=120) + np.repeat([10, 30], 60)
    rows = "".join(f"n{row},{value}\n" for row, value in enumerate(spend))
    (tmp_path / "known.csv").write_text(f"who,spend\n{rows}")
    with (tmp_path / "new.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("who", "spend"), *zip(_NAMES, range(1000, 3400, 400), strict=True)]
        )
    with Client(service.url) as client:
        job = client.cluster(tmp_path / "known.csv", "kmeans", k=2)
        yield job.update(titles={1: "=Dear"})


def test_the_csv_has_the_json_and_its_warnings_in_a_header(client, job, tmp_path):
    path, body = f"/jobs/{job.id}/predict", (tmp_path / "new.csv").read_bytes()
    found, sent = job.prediction(tmp_path / "new.csv"), client.post(f"{path}.csv", content=body)
    assert sent.content == client.post(path, params={"format": "csv"}, content=body).content
    assert sent.headers["content-type"].startswith("text/csv")
    [warning] = json.loads(sent.headers["dendrocut-warnings"])
    assert (warning["code"], warning["message"]) == ("rows_unlike_fit", found.warnings[0].message)
    assert found.drifted == [("spend", "scaled", "is about 100 times as large")]
    assert found.titles == {1: "=Dear"}
    assert found.novel.all()

    header, lines = lines_of(sent.text)
    assert header == ["row", "name", "cluster", "cluster_title", "confidence", "novel"]
    assert lines[0] == ["0", "'=1+1", "1", "'=Dear", found.confidence[0], "true"]
    assert lines_of(found.save(tmp_path / "placed.csv").read_bytes().decode()) == (header, lines)
    quiet = client.post(f"{path}.csv", json={"points": [[10]]})
    assert "dendrocut-warnings" not in quiet.headers


@pytest.mark.slow
def test_the_command_gives_the_same_by_a_job_and_by_its_model(service, job, tmp_path):
    model, new = job.save("model", tmp_path / "spend.dendrocut"), tmp_path / "new.csv"
    by_job = run_dendrocut("predict", job.id, new, "--url", service.url)
    by_model = run_dendrocut("predict", model, new, "--read", "header=true")
    assert (by_job.returncode, by_model.returncode) == (0, 0), by_model.stderr
    assert by_job.stdout == by_model.stdout
    assert "100 times as large" in by_job.stderr
    assert by_job.stderr == by_model.stderr

    shown = run_dendrocut("predict", model, new, "-o", tmp_path / "placed.csv")
    assert "Like no cluster: 6." in shown.stdout
    expected = dendrocut.load(model).prediction(new).to_bytes("csv")
    assert (tmp_path / "placed.csv").read_bytes() == expected

    for source, cause in (job.id, "--url or --data-dir"), (new, "model"):
        refused = run_dendrocut("predict", source, new)
        assert (refused.returncode, len(refused.stderr.splitlines())) == (1, 1)
        assert cause in refused.stderr
