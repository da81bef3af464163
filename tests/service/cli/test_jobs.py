"""The commands on jobs that exist."""

import json
import re
from functools import partial

import pytest

from tests.support.processes import run_dendrocut


def run(*arguments, place=(), status=0):
    shown = run_dendrocut(*arguments, *place)
    assert shown.returncode == status, shown.stderr
    return shown.stderr if status else shown.stdout


@pytest.fixture
def file(tmp_path):
    (tmp_path / "rows.csv").write_text("spend\n1\n2\n30\n33\n")
    return tmp_path / "rows.csv"


def kept_job(command, file):
    said = command("cluster", file, "--method", "ward", "-k", "2", "--keep", "--tag", "monthly")
    return re.search(r"id is (\w+)\. It is kept", said)[1]


@pytest.mark.slow
def test_a_job_is_updated_listed_saved_and_deleted(service, file, tmp_path):
    command = partial(run, place=["--url", service.url])
    job = kept_job(command, file)
    command("update", job, "--title", "0=Low", "--title", "1=High=dear")
    said = command("update", job, "--name", "January", "--title", "0=").splitlines()
    assert said[0].endswith("k=2  kept  January  #monthly")
    assert said[1:] == ["      1  High=dear"]
    assert said[0] in command("jobs", "--keep", "--tag", "monthly").splitlines()
    command("save", job, "--clusters", tmp_path / "clusters.json")
    assert (
        json.loads((tmp_path / "clusters.json").read_text())["clusters"][1]["title"] == "High=dear"
    )
    assert "no cluster 7" in command("update", job, "--title", "7=x", status=1)
    assert re.search(
        r"until [\d-]+  January$", command("update", job, "--no-keep", "--tag=").split("\n")[0]
    )
    command("delete", job)
    assert "There is no job" in command("save", job, "-o", tmp_path / "labels.csv", status=1)


@pytest.mark.slow
def test_a_job_that_is_kept_in_a_directory_is_found_next_time(file, tmp_path):
    command = partial(run, place=["--data-dir", tmp_path / "jobs"])
    assert "No such directory" in command("jobs", status=1)
    job = kept_job(command, file)
    command("save", job, "-o", tmp_path / "labels.json")
    assert json.loads((tmp_path / "labels.json").read_text())["labels"] == [0, 0, 1, 1]


def test_a_job_is_not_kept_by_a_service_that_ends_with_the_command(file):
    assert "--data-dir" in run("cluster", file, "--keep", status=1)
    assert "--url" in run("update", "abc", "--keep", status=2)


@pytest.mark.slow
def test_two_jobs_are_compared(service, file, tmp_path):
    command = partial(run, place=["--url", service.url])
    jobs = kept_job(command, file), kept_job(command, file)
    command("update", jobs[0], "--title", "1=\x1b[2JHigh")
    said = command("compare", *jobs, "-o", tmp_path / "both.json").splitlines()
    assert said[:2] == ["Rows paired by position: 4.", "rand: 1.000"]
    assert said[-3].split() == ["*", "2", "100.0%", "100.0%", "1", "(?[2JHigh)", "->", "1"]
    assert json.loads((tmp_path / "both.json").read_text())["matched"] == 4
    assert "There is no job" in command("compare", jobs[0], "abc", status=1)


@pytest.mark.slow
def test_a_job_is_edited_and_followed(service, file, tmp_path):
    command, labels = partial(run, place=["--url", service.url]), tmp_path / "labels.json"
    follow = partial(command, "cluster", "--follows", kept_job(command, file), "--no-keep")
    follow("--split", "1", "--merge", "0,2", "--move", "0:-1", "-o", labels)
    assert json.loads(labels.read_text())["labels"] == [-1, 0, 1, 0]
    follow("--cut", "1", "-o", labels)
    assert json.loads(labels.read_text())["labels"] == [0, 0, 0, 0]
    assert "ward on 4 rows" in follow("-k", "3", "--set", "ties=content")
    assert "The rows have no names, such as '1,2'" in follow("--move", '0,"1,2":1', status=1)
    assert "as in 7,9:0" in follow("--move", "7", status=2)
    assert "--url or --data-dir" in run("cluster", "--follows", "some", status=1)


@pytest.mark.slow
def test_later_rows_are_told_with_their_changes_and_moves(service, tmp_path):
    command = partial(run, place=["--url", service.url])
    first, second, moves = (tmp_path / f"{name}.csv" for name in ("first", "second", "moves"))
    first.write_text("id,x\na,1\nb,2\nc,20\nd,21\n")
    second.write_text("id,x\na,1\nb,19\nc,20\ne,2\n")
    earlier = command("cluster", first, "--method", "ward", "-k", "2").split("id is ")[1][:32]
    told = command("cluster", second, "--follows", earlier, "--moves", moves)
    assert "Since the earlier job: 2 kept.\n  cluster 0: kept, 2 → 2 rows" in told
    assert "2 stayed, 1 moved, 1 joined, 1 left" in told
    assert moves.read_text().split() == ["name,before,after", "b,0,1", "e,,0", "d,1,"]
