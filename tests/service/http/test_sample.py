import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from tests.oracles.samples import each_kind, mixed_units
from tests.service.calls import problem_of, random_points, run_job


@pytest.mark.parametrize("shape", [(40, 5), (150, 120)])
def test_the_components_are_those_of_the_scaled_rows(client, shape):
    points = random_points(901, *shape) * np.arange(1, shape[1] + 1)
    job = run_job(client, data={"points": points.tolist()}, scale="zscore")
    sample = client.get(f"/jobs/{job['id']}/sample").json()
    expected = PCA(2, svd_solver="full").fit_transform(scale(points))
    np.testing.assert_allclose(sample["coordinates"], expected, atol=1e-4)
    assert sample["labels"] is None


def test_a_small_sample_holds_every_leaf_and_agrees_with_the_cuts(client):
    points, names = random_points(902, 500), [f"n{row}" for row in range(500)]
    data = {"points": points.tolist(), "names": names}
    job = run_job(client, data=data, method={"name": "single"}, cut={"k": 4})
    path = f"/jobs/{job['id']}"
    sample = client.get(f"{path}/sample?size=30&leaves=20&x=2&y=0").json()
    rows, leaves = sample["rows"], client.get(f"{path}/labels?k=20").json()["labels"]
    assert (len(set(rows)), len(set(sample["leaves"]))) == (30, 20)
    for field, values in ("leaves", leaves), ("labels", job["result"]["labels"]), ("names", names):
        assert sample[field] == [values[row] for row in rows]
    assert sample["coordinates"] == points[rows][:, [2, 0]].tolist()

    assert "no column 3" in problem_of(client.get(f"{path}/sample?x=3&y=0"), 422)["detail"]
    assert "both x and y" in problem_of(client.get(f"{path}/sample?x=1"), 422)["detail"]
    client.delete(f"/datasets/{job['dataset']}")
    assert client.get(f"{path}/sample").json()["coordinates"] is None


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([[5]], [[0, 0]]),
        ([[1], [3]], [[-1, 0], [1, 0]]),
        ([[2, 2]] * 3, [[0, 0]] * 3),
        ([[0, -1e300], [0, 1e300]], [[-1e300, 0], [1e300, 0]]),
    ],
)
def test_flat_data_has_components_too(client, points, expected):
    job = run_job(client, data={"points": points})
    found = client.get(f"/jobs/{job['id']}/sample").json()["coordinates"]
    np.testing.assert_allclose(found, expected)


def laid_out(client, job, **query):
    response = client.get(f"/jobs/{job['id']}/sample", params={"layout": "neighbors", **query})
    assert response.status_code == 200, response.text
    return response.json()


def nearest_on_the_map(sample):
    distances = squareform(pdist(sample["coordinates"]))
    np.fill_diagonal(distances, np.inf)
    return np.array(sample["rows"])[distances.argmin(axis=1)]


@pytest.mark.parametrize("kind", each_kind()[0])
def test_the_neighbour_layout_keeps_classes_together_for_each_kind(client, kind):
    kinds, classes = each_kind(903)
    job = run_job(client, data={kind: kinds[kind]})
    sample = laid_out(client, job, size=90, leaves=3)
    assert np.shape(sample["coordinates"]) == (90, 2)
    assert classes[nearest_on_the_map(sample)].tolist() == classes[sample["rows"]].tolist()
    assert laid_out(client, job, size=90, leaves=3) == sample
    assert np.shape(laid_out(client, job, size=1)["coordinates"]) == (1, 2)


def test_the_neighbour_layout_uses_the_scale_that_was_applied(client):
    points, classes = mixed_units(904)
    job = run_job(client, data={"points": points.tolist()}, scale="auto")
    assert classes[nearest_on_the_map(laid_out(client, job))].tolist() == classes.tolist()


def test_the_neighbour_layout_needs_distances_and_takes_no_axes(client):
    job = run_job(client, data={"edges": [[0, 1, 1]]})
    assert laid_out(client, job)["coordinates"] is None
    response = client.get(f"/jobs/{job['id']}/sample?layout=neighbors&x=0&y=1")
    assert "Leave out x and y" in problem_of(response, 422)["detail"]
