"""Record a commit as a release: `python -m tests.releases.pin COMMIT`, or `make pin-release`."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]


def pin(commit):
    name = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode()[:7]
    with tempfile.TemporaryDirectory() as checkout:
        subprocess.run(["tar", "-x", "-C", checkout], input=_git("archive", name), check=True)
        project = tomllib.loads(Path(checkout, "pyproject.toml").read_text())
        packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        # These come before the installed code, in the recorder and in all that it starts.
        roots = os.pathsep.join(str(Path(checkout, package).parent) for package in packages)
        subprocess.run(
            [sys.executable, "-m", "tests.releases.record", name, checkout],
            cwd=REPOSITORY,
            env=os.environ | {"PYTHONPATH": roots},
            check=True,
        )


def _git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=REPOSITORY)


if __name__ == "__main__":
    pin(*sys.argv[1:])
