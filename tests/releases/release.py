"""A recorded release: a folder here, named after its commit. Nothing in it is ever edited.

data.tar.gz      a data directory that the release wrote
answers.json.gz  what it answered on opening that directory, and what its library returned
pickles.gz       results of its library, with their answers; the first release has none
models.zip       its model files, with new rows and their labels; from 0.2.0 on
surface.json     its OpenAPI document, flags, settings and public signatures

A folder that is named after a format of the records has kept jobs, their answers and model files.
"""

import gzip
import json
import tarfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from dendrocut_service.stack.private import private_service
from tests.support.clients import client_for

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Release:
    name: str

    @property
    def folder(self):
        return FOLDER / self.name

    @property
    def models(self):
        return self.folder / "models.zip"

    def surface(self):
        return json.loads((self.folder / "surface.json").read_bytes())

    def answers(self):
        return json.loads(gzip.decompress((self.folder / "answers.json.gz").read_bytes()))

    def save_surface(self, surface):
        (self.folder / "surface.json").write_text(json.dumps(surface, sort_keys=True) + "\n")

    def save_answers(self, answers):
        (self.folder / "answers.json.gz").write_bytes(gzip.compress(json.dumps(answers).encode()))

    def save_data(self, data_dir):
        with tarfile.open(self.folder / "data.tar.gz", "w:gz") as archive:
            archive.add(data_dir, ".", filter=_without_owner)

    @contextmanager
    def opened(self, environment):
        """A client of a service that runs on a copy of the release's data directory."""
        with TemporaryDirectory() as data_dir:
            with tarfile.open(self.folder / "data.tar.gz") as archive:
                archive.extractall(data_dir, filter="data")
            with (
                private_service(environment, data_dir=Path(data_dir)) as service,
                client_for(service.url) as client,
            ):
                yield client


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


RECORDINGS = [Release(path.parent.name) for path in sorted(FOLDER.glob("*/data.tar.gz"))]
RELEASES = [Release(path.parent.name) for path in sorted(FOLDER.glob("*/surface.json"))]
