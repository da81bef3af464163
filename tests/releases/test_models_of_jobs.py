"""A job that a release stored gives a model file, which answers as the job does."""

import pytest

from tests.releases.contents import FIRST_KEY
from tests.releases.release import RELEASES
from tests.support.models import assert_answers_as_job, downloaded


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_each_recorded_prediction_is_also_that_of_the_jobs_model(release):
    recorded, jobs = release.answers(), set()
    with release.opened(recorded["environment"]) as client:
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        for question, answer in recorded["exchanges"]:
            path, _, query = question["url"].partition("?")
            if path.endswith("/predict") and (answer["status"], question["key"]) == (
                200,
                FIRST_KEY,
            ):
                job, view = {"id": path.split("/")[2]}, {"k": 2} if query else {}
                model, rows = downloaded(client, job, **view), question["body"].encode("latin-1")
                assert_answers_as_job(model, client, job, rows, **view)
                jobs.add(job["id"])
    assert len(jobs) > 5
