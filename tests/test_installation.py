"""The product works as pip installs it from a git URL, by way of a wheel, outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]

THE_WAYS_IN = """
import os, httpx
import dendrocut, dendrocut_client, dendrocut_service, dendrocut_workers
from dendrocut.sklearn import Dendrocut
from dendrocut_service.stack.private import private_service

for package in dendrocut, dendrocut_client, dendrocut_service, dendrocut_workers:
    assert package.__file__.startswith(os.environ["PYTHONPATH"]), package.__file__

points, labels = [[0, 0], [0, 1], [8, 8], [8, 9]], [0, 0, 1, 1]
found = dendrocut.cluster(points, "genie", k=2)
assert found.labels.tolist() == labels
assert "<svg" in found._repr_html_()
assert Dendrocut("genie", 2).fit_predict(points).tolist() == labels
with private_service({}) as service, httpx.Client(base_url=service.url, trust_env=False) as web:
    job = dendrocut_client.Client(service.url).cluster(points, "genie", k=2)
    assert job.labels().tolist() == labels
    assert "main.js" in web.get("/").text
    assert web.get(f"/jobs/{job.id}/dendrogram?format=png").content.startswith(b"\\x89PNG")
"""


def output_of(*command, **options):
    shown = subprocess.run(command, capture_output=True, text=True, **options)
    assert shown.returncode == 0, shown.stderr
    return shown.stdout


@pytest.fixture(scope="module")
def source_files():
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    listed = output_of("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    return [Path(name) for name in listed.splitlines() if (ROOT / name).is_file()]


@pytest.fixture(scope="module")
def installed(source_files, tmp_path_factory):
    """The folder that pip filled. The dependencies stay those of this environment."""
    repository, wheels, target = map(tmp_path_factory.mktemp, ["repository", "wheels", "target"])
    for file in source_files:
        (repository / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, repository / file)
    author = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in ["init"], ["add", "."], [*author, "commit", "--message", "All"]:
        output_of("git", *command, cwd=repository)
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    output_of(*PIP, "wheel", *offline, "--wheel-dir", wheels, f"git+{repository.as_uri()}")
    output_of(*PIP, "install", *offline, "--target", target, *wheels.glob("*.whl"))
    return target


def test_every_file_of_the_packages_is_installed(source_files, installed):
    folders = {"core", "workers", "client", "service"}
    packaged = [Path(*file.parts[1:]) for file in source_files if file.parts[0] in folders]
    assert packaged
    assert [file for file in packaged if not (installed / file).is_file()] == []


def test_every_way_in_works_outside_the_checkout(installed, tmp_path):
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(installed)}}
    output_of(sys.executable, "-c", THE_WAYS_IN, **outside)
    assert "cluster" in output_of(installed / "bin" / "dendrocut", "--help", **outside)
