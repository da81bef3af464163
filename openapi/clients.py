"""Generate clients from the committed spec: `python openapi/clients.py FOLDER [LANGUAGE ...]`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent.absolute()
SPEC = HERE / "openapi.json"


def python_client(folder: Path) -> None:
    """The package `dendrocut_client`."""
    # The generator formats its output with the ruff that it finds on the path.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = [
        "--path",
        str(SPEC),
        "--output-path",
        str(folder),
        "--overwrite",
        "--fail-on-warning",
    ]
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options]
    subprocess.run(command, check=True, env={**os.environ, "PATH": path})


def typescript_client(folder: Path) -> None:
    """The types in `schema.d.ts`, for use with openapi-fetch."""
    if not shutil.which("npm"):
        print("Skipped the TypeScript client: Node.js is not installed.")
        return
    shutil.copy(HERE / "package.json", folder)
    subprocess.run(
        ["npm", "install", "--no-audit", "--no-fund", "--silent"], cwd=folder, check=True
    )
    options = ["--output", "schema.d.ts", "--default-non-nullable=false"]
    subprocess.run(
        ["npm", "exec", "--", "openapi-typescript", SPEC, *options], cwd=folder, check=True
    )


GENERATORS = {"python": python_client, "typescript": typescript_client}

if __name__ == "__main__":
    for language in sys.argv[2:] or GENERATORS:
        target = Path(sys.argv[1], language)
        target.mkdir(parents=True, exist_ok=True)
        GENERATORS[language](target)
