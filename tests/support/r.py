"""R, as an oracle for the tests that can have it."""

import json
import shutil
import subprocess

import pytest


def require_r(*packages):
    probe = ["Rscript", "-e", "; ".join(f"library({each})" for each in packages)]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip(f"R with {' and '.join(packages)} is not installed")


def answer_of_r(code, given):
    """The value of the code, in which `given` is this one. Both pass as JSON."""
    script = (
        'given <- jsonlite::fromJSON(readLines(file("stdin"), warn = FALSE)); '
        f"cat(jsonlite::toJSON({{ {code} }}, digits = NA))"
    )
    command = ["Rscript", "-e", script]
    return json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
