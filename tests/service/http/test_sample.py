import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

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
