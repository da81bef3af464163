"""Our own command, against a live service."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from dendrocut_service.stack.address import free_address
from tests.support.processes import run_dendrocut

ROOT = Path(__file__).parents[3]
IRIS = ROOT / "examples" / "iris.csv"


@pytest.mark.slow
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


@pytest.mark.slow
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
