"""The commands on jobs that exist: `jobs`, `update`, `save`, `compare` and `delete`."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import orjson

from dendrocut_client import Job
from dendrocut_service.cli.connection import opened_job, with_jobs
from dendrocut_service.cli.downloads import content
from dendrocut_service.cli.outputs import Output, Style
from dendrocut_service.cli.place import Place
from dendrocut_service.cli.terminal import comparison_lines, say


def list_jobs(place: Place, filters: Mapping[str, Any]) -> None:
    with with_jobs(place) as client:
        say(sys.stdout, map(_line, client.jobs(**filters)))


def update_job(place: Place, job_id: str, changes: Mapping[str, Any]) -> None:
    with opened_job(place, job_id) as job:
        titles = job.update(**changes).titles
        say(sys.stdout, [_line(job), *(f"{number:7}  {titles[number]}" for number in titles)])


def save_job(place: Place, job_id: str, outputs: Sequence[Output], style: Style) -> None:
    with opened_job(place, job_id) as job:
        for output in outputs:
            output.path.write_bytes(content(job, output, style))
            say(sys.stdout, [f"Wrote {output.path}"])


def compare_jobs(place: Place, a: str, b: str, path: Path | None) -> None:
    with with_jobs(place) as client:
        found = client.compare(a, b)
        say(sys.stdout, comparison_lines(found))
        if path:
            path.write_bytes(orjson.dumps(found))
            say(sys.stdout, [f"Wrote {path}"])


def delete_job(place: Place, job_id: str) -> None:
    with opened_job(place, job_id) as job:
        job.delete()


def _line(job: Job) -> str:
    """The id comes first, for scripts."""
    expires_at = job.document["expires_at"]
    lifetime = "kept" if job.keep else expires_at and f"until {expires_at[:10]}"
    clusters = None if job.k is None else f"k={job.k}"
    facts = [job.id, job.document["created_at"][:10], job.status, clusters, lifetime, job.name]
    return "  ".join(filter(None, [*facts, *(f"#{tag}" for tag in job.tags)]))
