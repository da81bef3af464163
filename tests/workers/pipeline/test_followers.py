import pytest

from dendrocut.data.errors import InputError
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.pipeline.attempt import run_job
from tests.workers.steps import run, submit, tidy


def follow(backend, earlier, **request):
    return backend.submit(JobSpec.model_validate({"follows": earlier.id} | request), None)


def finish(backend, job):
    run_job(backend, backend.jobs.start(job.id))
    return backend.jobs.get(job.id)


def test_the_earlier_job_outlasts_its_followers_wait_and_no_more(backend, pass_time):
    earlier = run(backend, cut={"k": 3}, ttl=10)
    job = follow(backend, earlier, edits=[{"merge": [0, 1]}])
    pass_time(100)
    tidy(backend)
    assert finish(backend, job).result.k == 2
    pass_time(100)
    assert backend.jobs.find(earlier.id) is None


@pytest.mark.parametrize("request_", [{"edits": [{"merge": [0, 1]}]}, {"cut": {"k": 2}}])
def test_a_follower_fails_clearly_if_the_earlier_job_is_deleted(backend, request_):
    earlier = run(backend, cut={"k": 3})
    job = follow(backend, earlier, **request_)
    backend.jobs.delete(earlier.id)
    error = finish(backend, job).error
    assert (error.status, error.title) == (410, "Earlier job gone")


def test_a_title_that_is_given_while_the_follower_runs_is_inherited(backend, monkeypatch):
    earlier = run(backend, cut={"k": 3})
    job, save = follow(backend, earlier, edits=[{"merge": [0, 1]}]), backend.results.save_summary

    def title_and_save(*parts):
        backend.update(earlier.id, JobPatch(titles={"1": "Late"}))
        return save(*parts)

    monkeypatch.setattr(backend.results, "save_summary", title_and_save)
    assert finish(backend, job).titles == {0: "Late"}


def test_only_a_job_that_has_succeeded_is_followed(backend):
    earlier = submit(backend, cut={"k": 3})
    with pytest.raises(InputError, match="still queued"):
        follow(backend, earlier)
    backend.jobs.cancel(earlier.id)
    with pytest.raises(InputError, match="was canceled"):
        follow(backend, earlier)


def test_an_edit_of_an_emptied_cluster_fails_by_name(backend):
    edits = [{"move": list(range(8)), "to": 0}, {"merge": [0, 1]}]
    error = finish(backend, follow(backend, run(backend, cut={"k": 2}), edits=edits)).error
    assert error.detail == "edits.1.merge: There is no cluster 1. The clusters are: 0."
