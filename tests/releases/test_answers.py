"""Today's code opens what each release stored, and gives the answers that the release gave."""

from itertools import count

import pytest

from tests.releases.answers import ask, differences
from tests.releases.contents import FIRST_KEY
from tests.releases.library import library_results
from tests.releases.meant import CORRECTED, align_leaves, align_profiles, corrected
from tests.releases.release import RECORDINGS, RELEASES, Release
from tests.service.calls import WAIT, run_job

NEEDING_ROWS = "/predict", "/clusters", "/table", "/labels?format=csv"

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
each_recording = pytest.mark.parametrize("release", RECORDINGS, ids=lambda release: release.name)


def with_few_pngs(exchanges):
    """Each is slow to paint, from an SVG that is asked for too."""
    pngs = count()
    return [each for each in exchanges if each[1]["media_type"] != "image/png" or next(pngs) < 8]


def test_every_release_is_recorded():
    assert {"1329e13", "fbbe427"} <= {release.name for release in RELEASES}
    assert Release("format-2") in RECORDINGS


@pytest.mark.slow
@each_recording
def test_the_data_directory_gives_the_released_answers(release):
    recorded, faults = release.answers(), []
    stored = {
        question["url"]: answer["body"]
        for question, answer in recorded["exchanges"]
        if question["method"] == "GET" and answer["status"] == 200
    }
    with release.opened(recorded["environment"]) as client:
        for question, released in with_few_pngs(recorded["exchanges"]):
            today = ask(client, question, recorded["ended"])
            right = released
            if release.name in CORRECTED:
                right = corrected(question, released, stored)
                align_profiles(question, right, today)
                align_leaves(question, right, today)
            faults += differences(right, today, "{method} {url} ".format(**question))
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        jobs = client.get("/jobs?limit=1000").json()["items"]
        for field, value in {
            (field, job[field]) for job in jobs for field in ("status", "dataset")
        }:
            found = client.get("/jobs", params={field: value, "limit": 1000}).json()["items"]
            assert [job["id"] for job in found] == [
                job["id"] for job in jobs if job[field] == value
            ]
    assert jobs
    assert not faults, "\n".join(faults[:40])


@pytest.mark.slow
@each_release
def test_a_released_job_can_be_kept_and_then_needs_no_dataset(release):
    recorded = release.answers()
    questions = [
        question
        for question, answer in recorded["exchanges"]
        if answer["status"] == 200 and question["url"].endswith(NEEDING_ROWS)
    ]
    with release.opened(recorded["environment"]) as client:
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        jobs = client.get("/jobs?limit=1000&status=succeeded").json()["items"]
        for job in jobs:
            titles = {"0": "First"} if job["result"]["k"] else {}
            patch = {"titles": titles, "tags": ["old"]}
            assert client.patch(f"/jobs/{job['id']}", json=patch).json()["titles"] == titles
        before = [ask(client, question, recorded["ended"]) for question in questions]
        for job in jobs:
            assert client.patch(f"/jobs/{job['id']}", json={"keep": True}).json()["keep"]
        for dataset in {job["dataset"] for job in jobs}:
            client.delete(f"/datasets/{dataset}")
        assert [ask(client, question, recorded["ended"]) for question in questions] == before
        kept = client.get("/jobs?limit=1000&keep=true&tag=old").json()["items"]
    assert {answer["status"] for answer in before} == {200}
    assert [job["id"] for job in kept] == [job["id"] for job in jobs]


@pytest.mark.slow
def test_a_stored_tree_has_the_kind_of_heights_that_its_request_gives_today():
    release, kinds = Release("fbbe427"), set()
    with release.opened(release.answers()["environment"]) as client:
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        for job in client.get("/jobs?limit=1000&status=succeeded").json()["items"]:
            if tree := client.get(f"/jobs/{job['id']}").json()["result"]["dendrogram"]:
                request = job["request"] | {"select_by": None}  # The classes are not kept.
                again = run_job(client, dataset=job["dataset"], **request)["result"]
                assert tree["heights"] == again["dendrogram"]["heights"], job["request"]
                kinds.add(tree["heights"])
    assert kinds == {"distance", "cost", "order"}


@pytest.mark.slow
@each_release
def test_every_stored_job_with_clusters_can_be_edited(release):
    edited = 0
    with release.opened(release.answers()["environment"]) as client:
        client.headers["Authorization"] = f"Bearer {FIRST_KEY}"
        for job in client.get("/jobs?limit=1000&status=succeeded").json()["items"]:
            has_rows = client.get(f"/datasets/{job['dataset']}").is_success
            if not (has_rows and (job["result"]["k"] or 0) > 1):
                continue
            labels = client.get(f"/jobs/{job['id']}/labels").json()["labels"]
            request = {"follows": job["id"], "edits": [{"merge": [0, 1]}, {"split": 0}]}
            again = client.post("/jobs", json=request, headers=WAIT).json()
            assert again.get("status") == "succeeded", again
            pairs = set(zip(labels, again["result"]["labels"], strict=True))
            assert len(pairs) == len(set(labels)) == len({after for _, after in pairs})
            assert client.get(f"/jobs/{again['id']}/clusters").is_success
            edited += 1
    assert edited


@each_release
def test_the_library_gives_the_released_results(release):
    assert list(differences(release.answers()["library"], library_results())) == []


@pytest.mark.parametrize(
    ("today", "faults"),
    [
        ({"labels": [0, 1], "height": 0.1 + 0.2, "added": 1}, []),
        ({"labels": [0, 1], "height": 0.3000001}, [".height was 0.3 and is 0.3000001"]),
        ({"labels": [0, 1.0], "height": 0.3}, [".labels[1] was 1 and is 1.0"]),
        ({"labels": [0, 1, 1], "height": 0.3}, [".labels was [0, 1] and is [0, 1, 1]"]),
        ({"labels": None}, [".labels was [0, 1] and is None", ".height is gone"]),
    ],
)
def test_only_rounding_and_new_fields_are_let_through(today, faults):
    assert list(differences({"labels": [0, 1], "height": 0.3}, today)) == faults
