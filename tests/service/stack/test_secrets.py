"""A secret that was set and arrives empty, as one that begins with `$` does from Compose."""

import pytest

from tests.service.calls import LINE, run_job
from tests.support.clients import client_for
from tests.support.processes import run_dendrocut
from tests.support.receiver import SECRET


def refusal_of(command, folder, **environment):
    refused = run_dendrocut(*command, DENDROCUT_DATA_DIR=str(folder), **environment)
    assert refused.returncode == 1
    (line,) = refused.stderr.splitlines()
    return line


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize("command", [["serve", "--port=0"], ["api", "--port=0"], ["worker"]])
def test_no_role_starts_with_an_empty_key(command, redis_url, tmp_path):
    line = refusal_of(command, tmp_path, DENDROCUT_REDIS_URL=redis_url, DENDROCUT_API_KEYS="")
    assert line.startswith("dendrocut: DENDROCUT_API_KEYS")
    assert all(words in line for words in ("empty", "`$`", "single quotes"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DENDROCUT_API_KEYS", " "),
        ("DENDROCUT_API_KEYS", "hidden,"),
        ("DENDROCUT_API_KEYS", "hidden, ,other"),
        ("DENDROCUT_WEBHOOK_SECRET", ""),
        ("DENDROCUT_WEBHOOK_SECRET", f",{SECRET}"),
        ("DENDROCUT_REDIS_URL", ""),
    ],
)
def test_no_secret_may_be_empty_in_whole_or_in_part(name, value, tmp_path):
    line = refusal_of(["serve", "--port=0"], tmp_path, **{name: value})
    assert line.startswith(f"dendrocut: {name}")
    assert "empty" in line
    assert not any(secret in line for secret in ("hidden", SECRET))


@pytest.mark.slow
def test_other_empty_settings_keep_their_defaults_and_a_key_may_hold_a_dollar(start_service):
    service = start_service(
        DENDROCUT_API_KEYS="$ecret9",
        DENDROCUT_THREADS="",
        DENDROCUT_STORAGE="",
        DENDROCUT_WEBHOOK_HOSTS="",
        DENDROCUT_ALLOWED_HOSTS="ours.example,",
    )
    with client_for(service.url) as client:
        assert client.get("/jobs").status_code == 401
        client.headers["Authorization"] = "Bearer $ecret9"
        job = run_job(client, data={"points": LINE}, method={"name": "genie"}, cut={"k": 2})
    assert job["result"]["sizes"] == [4, 4]
