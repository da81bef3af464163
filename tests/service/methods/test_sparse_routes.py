import numpy as np
import pytest
from scipy.sparse import csr_array

from dendrocut.features.projection import principal_components
from tests.service.calls import WAIT, problem_of, run_job, upload

TOPICS = (np.arange(120) % 3).tolist()


def documents(width):
    random = np.random.default_rng(width)
    rows = np.arange(120).repeat(25)
    columns = random.integers(40, size=len(rows)) + 35 * (rows % 3)
    return csr_array((1 + random.random(len(rows)), (rows, columns)), (120, width))


def as_json(matrix):
    parts = {"indptr": matrix.indptr, "indices": matrix.indices, "values": matrix.data}
    return {"sparse": {"shape": matrix.shape} | {key: one.tolist() for key, one in parts.items()}}


def stored(client, matrix):
    return client.post("/datasets", json=as_json(matrix)).raise_for_status().json()["id"]


def get(client, job, route, **params):
    return client.get(f"/jobs/{job['id']}/{route}", params=params).raise_for_status().json()


@pytest.fixture(scope="module")
def too_wide(client):
    """Terabytes as a dense table, though nearly all of its rows are empty."""
    matrix = documents(1_000_000)
    matrix.resize(100_000, 1_000_000)
    return stored(client, matrix)


@pytest.mark.sampled
@pytest.mark.parametrize("width", [110, 10_000])
@pytest.mark.parametrize(
    "request_",
    [
        {"method": {"name": "genie"}, "metric": "cosine"},
        {"method": {"name": "auto"}, "scores": ["silhouette", "davies_bouldin"]},
        {"method": {"name": "ward"}, "metric": "cosine"},
        {"method": {"name": "average"}, "metric": "braycurtis"},
        {"method": {"name": "kmeans"}, "scale": "range"},
        {"method": {"name": "kmeans"}, "resamples": 2},
    ],
    ids=lambda request: request["method"]["name"],
)
def test_every_route_answers_for_sparse_points(client, request_, width):
    matrix = documents(width)
    job = run_job(client, dataset=stored(client, matrix), cut={"k": 3}, **request_)
    assert job["result"]["labels"] == TOPICS
    assert job["result"]["scores"].keys() >= set(request_.get("scores", []))
    assert [one["exemplar"] % 3 for one in get(client, job, "clusters")["clusters"]] == [0, 1, 2]

    new = matrix[:6] * 1.01
    for body in as_json(new), {"points": new.toarray().tolist()}:
        assert client.post(f"/jobs/{job['id']}/predict", json=body).json()["labels"] == TOPICS[:6]
    problem_of(client.post(f"/jobs/{job['id']}/predict", json=as_json(new[:, :50])), 422)

    dense = matrix.toarray()
    assert get(client, job, "sample", x=3, y=40)["coordinates"] == dense[:, [3, 40]].tolist()
    assert np.shape(get(client, job, "sample", layout="neighbors")["coordinates"]) == (120, 2)
    if "scale" not in request_:
        plane = get(client, job, "sample")["coordinates"]
        np.testing.assert_allclose(plane, principal_components(dense), atol=1e-4)


@pytest.mark.sampled(most=2)
@pytest.mark.parametrize(
    "request_",
    [
        {"method": {"name": "divisive_ward"}, "sweep": {"max_clusters": [2, 3]}},
        {"method": {"name": "genie"}, "metric": "minkowski", "minkowski_p": 3},
        {"method": {"name": "generalized_centroid"}, "metric": "hellinger"},
        {"scale": "zscore"},
        {"scores": ["calinski_harabasz"]},
    ],
    ids=str,
)
def test_what_cannot_be_made_dense_is_refused_with_a_fix(client, too_wide, request_):
    request = {"dataset": too_wide, "cut": {"k": 1}} | request_
    answer = client.post("/jobs", json=request, headers=WAIT).json()
    problem = answer.get("error") or answer
    assert problem["status"] == 422
    assert "dense table, whose 1,000,000 columns take 800.0 GB" in problem["detail"]
    assert run_job(client, **request | problem["fixes"][0]["job"])["result"]["k"] == 1


@pytest.mark.parametrize("method", ["single", "genie", "average", "leiden", "auto", "paris"])
def test_every_route_answers_for_pairs(client, method):
    text = "a,b,d\nA,B,.1\nB,C,.2\nD,E,.1\nE,F,.3\nG,H,.2\nH,I,.1\nC,D,.9\n"
    dataset = upload(client, text, kind="pairs")["id"]
    job = run_job(client, dataset=dataset, method={"name": method}, cut={"k": 3})
    assert job["result"]["labels"] == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert [one["exemplar_name"] for one in get(client, job, "clusters")["clusters"]] == [*"BEH"]
    assert get(client, job, "sample")["coordinates"] is None
    for size in 1, 3, 9:
        places = get(client, job, "sample", layout="neighbors", size=size)["coordinates"]
        assert np.isfinite(places).sum() == 2 * size
    problem = problem_of(client.post(f"/jobs/{job['id']}/predict", json={"points": [[1]]}), 422)
    assert "no way to measure new rows" in problem["detail"]
