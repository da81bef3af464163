import io
import pickle
import shutil
import time

import numpy as np
import pandas as pd
import pytest

import dendrocut
from dendrocut.features.text.model import text_model
from dendrocut.features.text.model_files import in_cache
from dendrocut_service.stack.private import private_service
from tests.service.calls import problem_of, run_job, upload, warning_codes
from tests.support.clients import client_for
from tests.support.tickets import NEW_TICKETS, tickets

AUTO, THREE = {"method": {"name": "auto"}}, {"cut": {"k": 3}}
TEXTS, TOPICS = tickets()
DATA = {"data": {"strings": TEXTS}}
both_metrics = pytest.mark.parametrize("metric", ["semantic", "tfidf"])


def csv_of(texts):
    return pd.DataFrame({"text": texts}).to_csv(index=False).encode()


def answer(client, job, path, **params):
    response = client.get(f"/jobs/{job['id']}/{path}", params=params)
    assert response.status_code == 200, response.text
    return response


def predicted(client, job, **request):
    response = client.post(f"/jobs/{job['id']}/predict", **request)
    assert response.status_code == 200, response.text
    return response.json()


def test_a_file_of_prose_needs_no_option(client):
    job = run_job(client, dataset=upload(client, csv_of(TEXTS))["id"], **AUTO, **THREE)
    result, model = job["result"], text_model()
    assert job["request"]["metric"] == "semantic"
    assert result["labels"] == TOPICS.tolist()
    assert result["structure"]["verdict"] != "none"
    told = {name: result["embedding"][name] for name in ("model", "revision", "width")}
    assert told == {"model": model.name, "revision": model.revision, "width": model.width}


@pytest.mark.parametrize(
    ("job", "metric", "warns"),
    [
        (AUTO | {"cut": {"height": 0.1}}, "semantic", False),
        (AUTO | {"cut": {"height": 2}}, "levenshtein", False),
        ({"method": {"name": "kmeans"}} | THREE, "semantic", False),
        ({"method": {"name": "ward"}}, "semantic", False),
        ({"method": {"name": "average"}}, "levenshtein", True),
        ({"method": {"name": "average"}, "metric": "levenshtein"}, "levenshtein", False),
    ],
)
def test_the_default_metric_of_prose(client, job, metric, warns):
    done = run_job(client, **DATA, **job)
    assert done["request"]["metric"] == metric
    assert ("prose_by_spelling" in warning_codes(done)) == warns
    if warns:
        fixed = run_job(client, **DATA, **job, **done["warnings"][0]["fixes"][0]["job"])
        assert (fixed["request"]["metric"], fixed["warnings"]) == ("semantic", [])


def test_codes_keep_their_edit_distance(client):
    job = run_job(client, data={"strings": ["ACGT", "ACGA", "TTTT", "TTTA"]}, **AUTO)
    assert (job["request"]["metric"], job["result"]["embedding"]) == ("levenshtein", None)


@both_metrics
def test_texts_are_embedded_once_for_all_jobs(client, metric):
    request = {"data": {"strings": tickets("Thanks")[0]}, "metric": metric, **THREE}
    others = [AUTO, {}, {"method": {"name": "kmeans"}}, {"sweep": {"gini_threshold": [0.1, 0.5]}}]
    results = [run_job(client, **request, **other)["result"] for other in others]
    assert [each["embedding"]["cache"] for each in results] == ["miss", "hit", "hit", "hit"]
    assert "embedding" in results[0]["timings"]


def test_each_metric_and_projection_has_a_tree_of_its_own(client):
    request = {"data": {"strings": tickets("Regards")[0]}, "method": {"name": "single"}}
    metrics = "semantic", "tfidf", "levenshtein", "semantic"
    trees = [run_job(client, **request, metric=metric)["result"]["mst"] for metric in metrics]
    assert [tree["cache"] for tree in trees] == ["miss", "miss", "miss", "hit"]


@both_metrics
@pytest.mark.parametrize("method", ["auto", "kmeans", "wavecluster"])
def test_every_answer_works(client, metric, method):
    dataset = upload(client, csv_of(TEXTS))["id"]
    request = {"dataset": dataset, "method": {"name": method}, "metric": metric, **THREE}
    job = run_job(client, **request, resamples=3, scores=["silhouette", "davies_bouldin"])
    labels = job["result"]["labels"]
    assert set(job["result"]["scores"]) == {"silhouette", "davies_bouldin"}
    assert len(job["result"]["stability"]) == job["result"]["k"]

    for cluster in answer(client, job, "clusters").json()["clusters"]:
        assert cluster["exemplar_text"] == TEXTS[cluster["exemplar"]]
        assert cluster["keywords"]
        assert not cluster.get("center")
        assert not cluster["profile"]
    assert len(answer(client, job, "confidence").json()["confidence"]) == len(TEXTS)
    for layout in "components", "neighbors":
        places = answer(client, job, "sample", layout=layout).json()["coordinates"]
        assert np.shape(places) == (len(TEXTS), 2)
    table = pd.read_csv(io.BytesIO(answer(client, job, "table", format="csv").content))
    assert (table["text"].tolist(), table["cluster"].tolist()) == (TEXTS, labels)
    assert "heat map" in problem_of(client.get(f"/jobs/{job['id']}/heatmap"), 422)["detail"]

    own = predicted(client, job, json={"strings": TEXTS[::-1]})
    assert (own["labels"], set(own["distances"])) == (labels[::-1], {0})


@both_metrics
def test_new_texts_are_placed_as_the_library_places_them(client, metric):
    dataset = upload(client, csv_of(TEXTS))["id"]
    job = run_job(client, dataset=dataset, metric=metric, **AUTO, **THREE)
    found = pickle.loads(pickle.dumps(dendrocut.cluster(TEXTS, metric=metric, k=3)))
    assert job["result"]["labels"] == found.labels.tolist() == TOPICS.tolist()
    assert found.predict(NEW_TICKETS).tolist() == [0, 1, 2]
    for body in {"json": {"strings": NEW_TICKETS}}, {"content": csv_of(NEW_TICKETS)}:
        assert predicted(client, job, **body)["labels"] == [0, 1, 2]
    assert len(predicted(client, job, json={"strings": ["", "zzzz qqqq"]})["labels"]) == 2
    refused = client.post(f"/jobs/{job['id']}/predict", json={"points": [[1, 2]]})
    assert "strings" in problem_of(refused, 422)["detail"]


def test_columns_of_texts_cannot_be_resampled(client):
    refused = client.post("/jobs", json=DATA | AUTO | {"resamples": 5, "resample": "columns"})
    assert problem_of(refused, 422)["fixes"][0]["job"] == {"resample": "rows"}


@pytest.mark.slow
def test_answers_need_neither_the_cache_nor_the_model(tmp_path):
    folder, model = tmp_path / "data", tmp_path / "model"
    default = text_model()
    default.embed(["This downloads it."])
    shutil.copytree(in_cache(default.name, default.revision).folder, model)
    settings = {"DENDROCUT_MST_CACHE_BYTES": "1", "DENDROCUT_TEXT_MODEL": str(model)}
    with private_service(settings, data_dir=folder) as service, client_for(service.url) as client:
        job = run_job(client, **DATA, **AUTO, **THREE)
        assert run_job(client, **DATA, **AUTO)["result"]["embedding"]["cache"] == "miss"
        shutil.rmtree(model)
        assert len(answer(client, job, "clusters").json()["clusters"]) == 3
        assert answer(client, job, "confidence").json()["confidence"]
        assert answer(client, job, "sample", layout="neighbors").json()["coordinates"]
        assert predicted(client, job, json=DATA["data"])["labels"] == TOPICS.tolist()
        refused = client.post(f"/jobs/{job['id']}/predict", json={"strings": NEW_TICKETS})
        assert "no longer there" in problem_of(refused, 422)["detail"]


def test_a_job_shows_its_progress_and_can_be_canceled_while_it_embeds(client):
    texts = [f"{text} It is order {number}." for number in range(200) for text in TEXTS]
    url = f"/jobs/{client.post('/jobs', json={'data': {'strings': texts}}).json()['id']}"
    while (job := client.get(url).json())["progress"]["fraction"] == 0:
        assert job["status"] in ("queued", "running")
        time.sleep(0.02)
    assert job["progress"]["stage"] == "embedding"
    assert client.post(f"{url}/cancel").json()["status"] == "canceled"
    assert run_job(client, **DATA, **AUTO, **THREE)["result"]["k"] == 3
