"""Counts of how jobs have ended. They live in Redis, so any API can report them."""

from typing import cast

from redis import Redis
from redis.client import Pipeline

from dendrocut_workers.model.job import JobRecord

BUCKET_SECONDS = (0.01, 0.1, 1.0, 10.0, 100.0, 1000.0, float("inf"))

_KEY = "dendrocut:tally"


def count_ended_job(job: JobRecord, via: Pipeline) -> None:
    via.hincrby(_KEY, f"jobs/{job.status}")
    if job.error:
        via.hincrby(_KEY, f"failures/{job.error.status}")
    if job.result and job.result.mst:
        via.hincrby(_KEY, f"cache/{job.result.mst.cache}")
    for stage, seconds in job.result.timings.items() if job.result else ():
        via.hincrbyfloat(_KEY, f"seconds/{stage}", seconds)
        via.hincrby(_KEY, f"{stage}/{next(most for most in BUCKET_SECONDS if seconds <= most)}")


def count_crash(via: Pipeline) -> None:
    via.hincrby(_KEY, "crashes/all")


def count_webhook_attempt(outcome: str, via: Pipeline) -> None:
    via.hincrby(_KEY, f"webhooks/{outcome}")


def read_counters(redis: Redis) -> dict[str, dict[str, float]]:
    """By group (such as `jobs`, `webhooks`, `seconds`, or a stage), then by label."""
    groups: dict[str, dict[str, float]] = {}
    for field, count in cast(dict[bytes, bytes], redis.hgetall(_KEY)).items():
        group, _, label = field.decode().partition("/")
        groups.setdefault(group, {})[label] = float(count)
    return groups
