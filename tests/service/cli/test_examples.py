"""What a newcomer is told to try does what it says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.calls import run_job, upload
from tests.support.manual import PAGES
from tests.support.processes import eventually

ROOT = Path(__file__).parents[3]
# The generated clients' examples run where those are built.
RUNNABLE = [page for page in PAGES if page.name != "generated-clients.md"]
needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")


def run_curl(command):
    environment = {**os.environ, "no_proxy": "*"}
    shown = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True)
    return json.loads(shown.stdout)


def restricted_to(shown, actual):
    """The parts of an answer that an abridged one shows."""
    if isinstance(shown, dict):
        return {name: restricted_to(part, actual[name]) for name, part in shown.items()}
    return actual


@pytest.mark.slow
@needs_curl
def test_the_readme_request_gives_the_readme_answer(start_service):
    blocks = r"```sh\n(curl .*?)```.*?```json\n(.*?)```"
    command, answer = re.search(blocks, (ROOT / "README.md").read_text(), re.DOTALL).groups()
    assert "http://127.0.0.1:8000" in command

    actual = run_curl(command.replace("http://127.0.0.1:8000", start_service().url))
    assert restricted_to(json.loads(answer), actual) == json.loads(answer)


@needs_curl
def test_serve_prints_a_request_that_works(service):
    eventually(lambda: f"listening on {service.url}" in service.log.read_text())
    command = re.search(r"^curl .*\\\n.*", service.log.read_text(), re.MULTILINE)[0]
    assert run_curl(command)["result"]["labels"] == [0, 0, 0, 1, 1]


@pytest.mark.slow
def test_the_demo_sweeps_and_then_hits_the_cache(tmp_path):
    command = [sys.executable, ROOT / "examples" / "demo.py"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert shown.returncode == 0, shown.stderr
    assert "150 rows of sepal_length" in shown.stdout
    assert re.findall(r"MST cache: (\w+)", shown.stdout) == ["miss", "hit"]
    assert re.search(r"0\.3 +\[50, 46, 54\] +144 of 150", shown.stdout)
    assert "sizes [50, 98, 2]" in shown.stdout


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.sampled(most=12)
@needs_curl
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_in_the_docs_run(page, service, client, tmp_path, monkeypatch):
    """A page has one shell and one Python. Installing and Docker are left to other tests."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = [
        block for block in blocks_of(page, "sh") if re.search(r"curl|dendrocut cluster", block)
    ]
    script = "".join(commands).replace("http://127.0.0.1:8000", service.url)
    prelude = 'set -e; curl() { command curl --silent --fail-with-body "$@"; }\n'
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "no_proxy": "*", "PATH": path}
    shown = subprocess.run(
        ["sh", "-c", prelude + script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (shown.returncode, b'"failed"' in shown.stdout) == (0, False), (
        shown.stdout + shown.stderr
    )

    iris = upload(client, (ROOT / "examples" / "iris.csv").read_bytes())["id"]
    for request in map(json.loads, blocks_of(page, "json")):
        if "dataset" in request:
            run_job(client, **request | {"dataset": iris})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    names = {}
    for block in blocks_of(page, "python"):
        assert "Client()" not in block, "it would reach whatever listens on the default port"
        exec(block.replace("http://127.0.0.1:8000", service.url), names)
