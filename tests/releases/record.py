"""Writes a release's folder. `pin` runs this with the release's code first on the path.

Without arguments it writes the small folder of today's format, with today's code.
"""

import gzip
import os
import pickle
import re
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import redis

import dendrocut
from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.child import DENDROCUT, Child, stop
from dendrocut_service.stack.private import READY_SECONDS, isolated_environment, private_service
from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_workers.migrations import RECORD_FORMAT
from tests.releases import contents, pickles
from tests.releases.answers import ask
from tests.releases.library import library_results
from tests.releases.models import save_models
from tests.releases.pin import REPOSITORY
from tests.releases.questions import about_kept_jobs, questions
from tests.releases.release import Release
from tests.releases.surface import current_surface
from tests.support.clients import client_for
from tests.support.processes import eventually

ENVIRONMENT = {
    "DENDROCUT_API_KEYS": f"{contents.FIRST_KEY},{contents.SECOND_KEY}",
    "DENDROCUT_DATASET_TTL_SECONDS": "0",
    "DENDROCUT_JOB_TTL_SECONDS": "0",
}


def record(release, checkout):
    assert Path(dendrocut.__file__).is_relative_to(checkout), "the installed code was imported"
    release.folder.mkdir(exist_ok=True)
    with TemporaryDirectory() as data_dir:
        stored = _write_data(release, Path(data_dir), checkout)
        release.save_data(data_dir)

    with release.opened(ENVIRONMENT) as client:
        surface = current_surface(client)
        ended = [job["id"] for job in stored.ended]
        asked = [
            (question, ask(client, question, ended))
            for question in questions(client, stored, surface["openapi"])
        ]
    # Not every job has every part, and a later release may answer what this one cannot.
    exchanges = [(question, answer) for question, answer in asked if answer["status"] != 422]
    assert all(answer["status"] < 500 for _, answer in exchanges)
    results = {name: (one, pickles.answers_of(name, one)) for name, one in pickles.fitted().items()}
    (release.folder / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(results)))
    release.save_surface(surface)
    release.save_answers(
        {
            "environment": ENVIRONMENT,
            "ended": ended,
            "exchanges": exchanges,
            "library": library_results(),
        }
    )
    print(f"Recorded {len(exchanges)} answers in {os.path.relpath(release.folder)}.")
    for route in _unasked(surface["openapi"], exchanges):
        print(f"No answer of {route} is recorded: add a question to questions.py.")


def record_format():
    """The little that holds today's code to today's format until a release does."""
    release = Release(f"format-{RECORD_FORMAT}")
    release.folder.mkdir(exist_ok=True)
    with TemporaryDirectory() as data_dir, _serving(Path(data_dir), REPOSITORY) as client:
        save_models(client, contents.run_jobs(client), release.models)
    with TemporaryDirectory() as data_dir:
        with _serving(Path(data_dir), REPOSITORY) as client:
            kept = contents.keep_jobs(client)
        with _compacted(Path(data_dir)):
            pass
        release.save_data(data_dir)
    ended = [job["id"] for job in kept]
    with release.opened(ENVIRONMENT) as client:
        exchanges = [(each, ask(client, each, ended)) for each in about_kept_jobs(kept)]
    for question, answer in exchanges:
        assert answer["status"] < 300 or question["url"].startswith("/datasets/"), answer
    release.save_answers({"environment": ENVIRONMENT, "ended": ended, "exchanges": exchanges})


def _write_data(release, data_dir, checkout):
    with _serving(data_dir, checkout) as client:
        ended = contents.run_jobs(client)
        save_models(client, ended, release.models)
    with _compacted(data_dir) as redis_url, _api_alone(redis_url, data_dir) as client:
        canceled, queued = contents.queue_jobs(client)
    return contents.Stored([*ended, canceled], queued)


@contextmanager
def _serving(data_dir, checkout):
    with (
        private_service(ENVIRONMENT, data_dir=data_dir) as service,
        client_for(service.url) as client,
    ):
        yield client
    # Checked before compacting, which compresses the text.
    for file in filter(Path.is_file, data_dir.rglob("*")):
        for path in (data_dir, checkout, sys.prefix):
            assert os.fsencode(path) not in file.read_bytes(), f"{file} names {path}"


@contextmanager
def _compacted(data_dir):
    with embedded_valkey(data_dir / "valkey") as valkey:
        _compact(valkey.url)
        yield valkey.url
    (data_dir / "valkey" / "valkey.log").unlink()


def _compact(url):
    """Drop the log's history, and the keys that time would drop, which name this machine."""
    with redis.Redis.from_url(url) as server:
        for key in server.scan_iter():
            if server.pttl(key) >= 0:
                server.delete(key)
        server.bgrewriteaof()
        eventually(lambda: not server.info("persistence")["aof_rewrite_in_progress"])


@contextmanager
def _api_alone(redis_url, data_dir):
    address = free_address()
    places = {"DENDROCUT_REDIS_URL": redis_url, "DENDROCUT_DATA_DIR": str(data_dir)}
    api = Child(
        "The API",
        [*DENDROCUT, "api", f"--port={address.port}"],
        environment=isolated_environment(ENVIRONMENT | places),
    )
    try:
        api.wait_until(lambda: address.answers("/healthz"), READY_SECONDS)
        with client_for(address.url) as client:
            yield client
    finally:
        stop([api], 10)


def _unasked(openapi, exchanges):
    answered = [
        f"{question['method']} {question['url'].partition('?')[0]}"
        for question, answer in exchanges
        if answer["status"] < 300
    ]
    for path, operations in openapi["paths"].items():
        for route in (f"{method.upper()} {path}" for method in operations):
            pattern = re.compile(re.sub(r"{\w+}", "[^/]+", route))
            if not any(map(pattern.fullmatch, answered)):
                yield route


if __name__ == "__main__":
    if sys.argv[1:]:
        record(Release(sys.argv[1]), sys.argv[2])
    else:
        record_format()
