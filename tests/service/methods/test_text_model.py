"""The model as the operator and the user meet it: its setting, its absence and its languages."""

import socket
from itertools import product

import pandas as pd
import pytest

import dendrocut
from tests.service.calls import run_job, upload, warning_codes
from tests.support.clients import client_for
from tests.support.tickets import tickets

AUTO = {"method": {"name": "auto"}}
RUSSIAN = [
    f"{opening} {thing} {fault} {time}."
    for topic in (
        (["банковская карта", "моя кредитная карта"], ["украдена в автобусе", "потеряна"]),
        (["посылка с обувью", "ваша посылка"], ["не доставлена курьером", "застряла на почте"]),
    )
    for thing, fault, opening, time in product(
        *topic, ["Здравствуйте,", "Помогите,", "Добрый день,"], ["вчера", "сегодня", "снова"]
    )
]
GERMAN = [f"Meine Karte wurde am {day}. Januar gestohlen" for day in range(1, 31)]


@pytest.mark.parametrize(
    "beside", [{}, {"urgent": ["yes", "no"] * 36}], ids=["alone", "in a table"]
)
def test_a_script_that_the_model_cannot_read_is_compared_by_its_words(client, beside):
    table = pd.DataFrame({"text": RUSSIAN, **beside})
    dataset = upload(client, table.to_csv(index=False).encode())["id"]
    job = run_job(client, dataset=dataset, cut={"k": 2}, **AUTO)
    assert job["request"]["metric"] == "tfidf"
    assert "unknown_language" in warning_codes(job)
    found = dendrocut.cluster(table, k=2)
    assert job["result"]["labels"] == found.labels.tolist() == [0] * 36 + [1] * 36
    assert "unknown_language" in [each.code for each in found.warnings]


@pytest.mark.parametrize(
    ("texts", "asked"),
    [(GERMAN + tickets()[0][::4], {}), (RUSSIAN, {"metric": "semantic"})],
    ids=["a third in German", "Russian, on request"],
)
def test_embedding_an_unknown_language_is_told(client, texts, asked):
    job = run_job(client, data={"strings": texts}, **AUTO, **asked)
    assert job["request"]["metric"] == "semantic"
    [told] = [each for each in job["warnings"] if each["code"] == "unknown_language"]
    assert told["fixes"][0]["job"] == {"metric": "tfidf"}


@pytest.mark.slow
def test_the_operators_model_is_used_and_named(start_service):
    name = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
    with client_for(start_service(DENDROCUT_TEXT_MODEL=name).url) as client:
        job = run_job(client, data={"strings": RUSSIAN}, cut={"k": 2}, **AUTO)
        new = {"strings": ["Mein Paket ist nicht angekommen", "My card was stolen"]}
        assert client.post(f"/jobs/{job['id']}/predict", json=new).json()["labels"] == [1, 0]
    assert job["result"]["embedding"]["model"] == name
    assert "unknown_language" not in warning_codes(job)


@pytest.mark.slow
def test_with_no_network_and_no_model_the_fix_works(start_service, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        hub = f"http://127.0.0.1:{closed.getsockname()[1]}"
        service = start_service(HF_HUB_CACHE=tmp_path, HF_ENDPOINT=hub, no_proxy="*")
        with client_for(service.url) as client:
            request = {"data": {"strings": tickets()[0]}, **AUTO}
            error = client.post("/jobs", json=request, headers={"Prefer": "wait=60"}).json()[
                "error"
            ]
            assert "DENDROCUT_TEXT_MODEL" in error["detail"]
            assert run_job(client, **request, **error["fixes"][0]["job"])["status"] == "succeeded"
