"""Clients made by standard generators, and our own command, against a live service."""

import io
import json
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dendrocut_service.stack.address import free_address
from tests.support.processes import run_dendrocut

ROOT = Path(__file__).parents[3]
IRIS = ROOT / "examples" / "iris.csv"


def generate(language, folder):
    command = [sys.executable, ROOT / "openapi" / "clients.py", folder, language]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert shown.returncode == 0, shown.stdout + shown.stderr
    assert "warn" not in (shown.stdout + shown.stderr).lower()
    return folder / language


def test_the_python_client(service, tmp_path, monkeypatch):
    folder = generate("python", tmp_path)
    spec = json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8"))
    operations = {each["operationId"] for path in spec["paths"].values() for each in path.values()}
    assert {module.stem for module in folder.glob("*/api/*/[!_]*.py")} == operations

    monkeypatch.syspath_prepend(folder)
    models, types = (import_module(f"dendrocut_client.{name}") for name in ("models", "types"))
    api = import_module("dendrocut_client").Client(service.url, httpx_args={"trust_env": False})

    def call(operation, *arguments, **options):
        return import_module(f"dendrocut_client.api.{operation}").sync(
            *arguments, client=api, **options
        )

    file = types.File(io.BytesIO(b"x,y\n0,0\n0,1\n7,7\n7,9\n"), "points.csv")
    dataset = call("datasets.create_dataset", body=models.CreateDatasetFilesBody(file))
    request = {"dataset": dataset.id, "method": {"name": "ward"}, "cut": {"k": 2}}
    job = call("jobs.create_job", body=models.JobRequest.from_dict(request))
    while job.status in ("queued", "running"):
        job = call("jobs.get_job", job.id, prefer="wait=5")
    assert job.result.labels == [0, 0, 1, 1]
    assert call("results.get_labels", job.id, k=3).labels == [0, 0, 1, 2]
    assert call("results.get_clusters", job.id).clusters[0].center == [0, 0.5]
    assert "1 to 4 clusters" in call("results.get_labels", job.id, k=9).detail


@pytest.mark.skipif(not shutil.which("npm"), reason="Node.js is not installed")
def test_the_typescript_client(service, tmp_path):
    folder = generate("typescript", tmp_path)
    shutil.copy(Path(__file__).with_name("client_flow.ts"), folder)
    options = ["--strict", "--module", "nodenext", "--target", "es2022", "client_flow.ts"]
    subprocess.run(["npm", "exec", "--", "tsc", *options], cwd=folder, check=True)
    shown = subprocess.check_output(["node", "client_flow.js", service.url], cwd=folder)
    labels, cut, status = json.loads(shown)
    assert (labels, cut["labels"], status) == ([0, 0, 1, 1], [0, 0, 1, 2], 422)


def test_the_command_starts_its_own_service_and_writes_labels(tmp_path):
    shown = run_dendrocut("cluster", IRIS, "-k", 3, "-o", tmp_path / "labels.csv")
    assert shown.returncode == 0, shown.stderr
    assert "3 clusters, of sizes 50" in shown.stdout
    assert (tmp_path / "labels.csv").read_text().splitlines()[:2] == ["row,label", "0,0"]


def test_the_command_takes_options_and_writes_a_plot(service, tmp_path):
    options = ["--method", "hdbscan", "--set", "min_cluster_size=20", "--read", "columns=2,3"]
    shown = run_dendrocut(
        "cluster", IRIS, *options, "--url", service.url, "-o", tmp_path / "tree.svg"
    )
    assert "hdbscan on 150 rows of 2 columns" in shown.stdout
    assert ElementTree.parse(tmp_path / "tree.svg").getroot().tag.endswith("svg")


def test_the_commands_errors_are_one_line(service, tmp_path):
    faults = {
        "No such file": [tmp_path / "absent.csv", "--url", service.url],
        "only 150 rows": [IRIS, "-k", 151, "--url", service.url],
        "must end in": [IRIS, "-o", "labels.doc"],
        "cannot be reached": [IRIS, "--url", free_address().url],
    }
    for cause, arguments in faults.items():
        shown = run_dendrocut("cluster", *arguments)
        (line,) = shown.stderr.splitlines()
        assert (shown.returncode, cause in line) == (1, True), line
