"""Lost requests, lost replies and a full queue cost time, and never make a second job."""

import socket
import time
from contextlib import closing
from itertools import count

import httpx
import numpy as np
import pytest

from dendrocut_client import Client, ProblemError, UnreachableError, transport
from tests.service.calls import LINE, random_points, text_bytes
from tests.support.processes import eventually
from tests.support.proxy import Proxy

KEY = "k" * 32


@pytest.fixture
def proxy(service):
    with closing(Proxy(service.url)) as started:
        yield started


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize("after", [False, True], ids=["request", "reply"])
def test_any_one_exchange_may_be_lost(proxy, remote, after, tmp_path):
    for number in count():
        points = random_points(1910 + 100 * after + number)
        (tmp_path / "data").write_bytes(text_bytes(points))
        proxy.drop(number, after=after)
        with Client(proxy.url, trust_env=False) as client:
            job = client.cluster(tmp_path / "data", "single", k=3)
            assert np.array_equal(job.predict(points), job.labels())
            dataset = job.document["dataset"]
            assert [each.id for each in remote.jobs(dataset=dataset)] == [job.id]
            job.delete()
        assert not list(remote.jobs(dataset=dataset))
        if not proxy.has_dropped:
            break
    assert number >= 5


def test_after_an_outage_the_same_key_finds_the_job(proxy, remote):
    dataset = remote.upload(random_points(1906))
    proxy.drop(0, after=True, outage=True)
    with Client(proxy.url, retry_seconds=0.2, trust_env=False) as client:
        with pytest.raises(UnreachableError):
            client.cluster(dataset, "single", idempotency_key="outage")
        [first] = remote.jobs(dataset=dataset)
        proxy.drop(None)
        assert client.cluster(dataset, "single", idempotency_key="outage").id == first.id


@pytest.mark.slow
def test_a_full_queue_is_waited_for_as_long_as_it_asks(start_service, caplog):
    settings = {"MAX_QUEUED_JOBS": 1, "API_KEYS": KEY, "MAX_UPLOAD_BYTES": 2**22}
    url = start_service(**{f"DENDROCUT_{name}": value for name, value in settings.items()}).url
    with Client(url, KEY, retry_seconds=2, trust_env=False) as hasty:
        with pytest.raises(ProblemError, match="413"):
            hasty.upload(np.zeros(2**23))
        running = hasty.cluster(np.ones(300_000), "genie", mst_algorithm="prim", wait=False)
        eventually(lambda: running.refresh().status == "running")
        hasty.cluster(LINE, "single", wait=False)
        with pytest.raises(ProblemError) as refusal:
            hasty.cluster(LINE, "single")
        assert (refusal.value.status, caplog.text) == (429, "")

        def make_room(response):
            if response.status_code == 429:
                running.cancel()

        with Client(url, KEY, trust_env=False, event_hooks={"response": [make_room]}) as patient:
            start = time.monotonic()
            assert patient.cluster(LINE, "single", k=2).k == 2
            assert time.monotonic() - start >= refusal.value.retry_after > 2
        assert "POST /jobs failed (status 429)" in caplog.text
        assert len(list(hasty.jobs())) == 3


def test_an_address_that_never_answered_is_soon_given_up():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(UnreachableError, match="cannot be reached"):
            Client(url, retry_seconds=10**6, trust_env=False).upload(LINE)


def answering(*responses):
    """A client whose requests stay in this process."""
    left = iter(responses)
    return Client("http://mock", transport=httpx.MockTransport(lambda _: next(left)))


@pytest.mark.parametrize(
    "response",
    [httpx.Response(200, html="Sign in"), httpx.Response(200, json=[]), httpx.Response(404)],
)
def test_another_kind_of_server_is_named_as_such(response):
    with pytest.raises(UnreachableError, match="Is it a dendrocut service"):
        answering(response).upload(LINE)


def test_a_gateway_may_give_a_date_by_its_own_clock(monkeypatch):
    pauses = []
    monkeypatch.setattr(transport.time, "sleep", pauses.append)
    dates = {
        "Date": "Mon, 01 Jan 2001 00:00:00 GMT",
        "Retry-After": "Mon, 01 Jan 2001 00:00:07 GMT",
    }
    empty = httpx.Response(200, json={"items": [], "next_cursor": None})
    assert not list(answering(httpx.Response(503, headers=dates), empty).jobs())
    assert pauses == [pytest.approx(7.1, abs=0.1)]
