"""Uploads stay within their memory, take turns, and are refused before they are read."""

import socket
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial
from urllib.parse import urlsplit

import pytest

from benchmarks.support.memory import peak_memory
from dendrocut_service.stack.private import private_service
from tests.service.calls import problem_of
from tests.service.http.oversized import OVERSIZED, repeated
from tests.support.clients import client_for
from tests.support.processes import eventually, role

pytestmark = pytest.mark.slow

BUDGET = 400_000_000
KEYS = {name: name * 8 for name in ("many", "other", "gone")}
CASES = [(setting, name) for setting, files in OVERSIZED.items() for name in files]


@pytest.fixture(scope="module")
def budgeted():
    environment = {
        "DENDROCUT_UPLOAD_MEMORY_BYTES": str(BUDGET),
        "DENDROCUT_API_KEYS": ",".join(KEYS.values()),
    }
    with private_service(environment) as service:
        assert post(service, "many", b"name,x\na,1\nb,2\n").status_code == 201
        yield service


def post(service, key, body, query=""):
    with client_for(service.url) as client:
        headers = {"Authorization": f"Bearer {KEYS[key]}"}
        return client.post(f"/datasets?{query}", content=body, headers=headers)


def large(number):
    """Only one of these fits in the budget at a time."""
    return repeated(b"1,2,3,4,5,6\n", 1, tail=b"%d,0,0,0,0,0\n" % number)


def measured(service, call):
    api = role(service, "api")
    idle = api.memory_info().rss
    result, peak = peak_memory(call, lambda: [api])
    return result, peak - idle


@pytest.mark.parametrize(("setting", "name"), CASES)
def test_an_oversized_file_is_refused_in_little_memory(budgeted, setting, name, record_property):
    write, query = OVERSIZED[setting][name]
    response, taken = measured(budgeted, partial(post, budgeted, "many", write(), query))
    record_property("bytes", taken)
    assert f"DENDROCUT_{setting}" in problem_of(response, 413)["detail"]
    assert taken < 200_000_000


def test_uploads_share_the_budget_and_keys_take_turns(budgeted):
    ended = []

    def send(key, body, name):
        assert post(budgeted, key, body).status_code == 201
        ended.append(name)

    def crowd():
        bodies = list(map(large, range(9)))
        with ThreadPoolExecutor(10) as senders:
            sent = [senders.submit(send, "many", body, "flood") for body in bodies[1:]]
            eventually(lambda: ended)
            sent.append(senders.submit(send, "other", bodies[0], "other"))
            sent.append(senders.submit(send, "many", b"7,7\n1,1\n", "small"))
        for each in sent:
            each.result()

    api = role(budgeted, "api")
    idle = api.memory_info().rss
    assert measured(budgeted, crowd)[1] < BUDGET
    assert ended[-2:] == ["flood", "flood"]
    assert api.memory_info().rss - idle < BUDGET / 4


def test_an_upload_whose_client_has_left_is_dropped(budgeted):
    address, body = urlsplit(budgeted.url), large(100)
    head = (
        f"POST /datasets HTTP/1.1\r\nHost: {address.netloc}\r\n"
        f"Authorization: Bearer {KEYS['gone']}\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    with ThreadPoolExecutor(5) as senders:
        # Behind these it cannot have been read by the time that its client leaves.
        ahead = [senders.submit(post, budgeted, "gone", large(101 + each)) for each in range(5)]
        wait(ahead, return_when=FIRST_COMPLETED)
        with socket.create_connection((address.hostname, address.port)) as connection:
            connection.sendall(head.encode() + body)
            # Once a later body is read, this one has been received and waits for its turn.
            assert post(budgeted, "other", b"8,8\n1,1\n").is_success
    assert [each.result().status_code for each in ahead] == [201] * 5
    assert post(budgeted, "gone", body).status_code == 201, "It would be 200 had it been stored."
