import pytest

from dendrocut_service.http.intake.prefer import preferred_wait
from tests.support.clients import client_for


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("wait=30", 30),
        ("respond-async, WAIT = 2.5; x=1", 2.5),
        ('wait="7"', 7),
        ("wait=" + "9" * 400, 60),
        ("wait=-1", 0),
        ("wait=nan", 0),
        ("nowait=5", 0),
        ("", 0),
        ("respond-async\nwait=3\nwait=9", 3),
        ('note="a, wait=5, b", wait=2', 2),
        ('note="a, wait=5, b"', 0),
    ],
)
def test_wait_is_read_capped_or_ignored(header, seconds):
    assert preferred_wait(header.split("\n"), longest=60) == seconds


def test_every_line_is_read_and_only_an_applied_wait_is_named(client):
    request = {"data": {"points": [[0], [1], [5]]}}
    lines = [("Prefer", "return=minimal"), ("Prefer", "wait=300")]
    made = client.post("/jobs", json=request, headers=lines)
    assert (made.status_code, made.headers["Preference-Applied"]) == (200, "wait=300")
    path = made.headers["Location"]
    assert client.get(path, headers=lines).headers["Preference-Applied"] == "wait=300"
    for ignored in ("wait=soon", "respond-async"):
        assert "Preference-Applied" not in client.get(path, headers={"Prefer": ignored}).headers


@pytest.mark.slow
def test_the_applied_wait_is_a_whole_number_and_caches_are_told(start_service):
    service = start_service(DENDROCUT_MAX_WAIT_SECONDS=2_000_000.5)
    with client_for(service.url) as client:
        made = client.post("/jobs", json={"data": {"points": [[0], [1], [5]]}})
        path = made.headers["Location"]
        assert made.headers["Vary"] == client.get(path).headers["Vary"] == "Prefer"
        for asked, applied in {"9999999": 2_000_001, "1234567": 1_234_567, "0.3": 1}.items():
            headers = client.get(path, headers={"Prefer": f"wait={asked}"}).headers
            assert (headers["Preference-Applied"], headers["Vary"]) == (f"wait={applied}", "Prefer")
