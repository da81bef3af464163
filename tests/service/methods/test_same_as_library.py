import numpy as np
import pytest

import dendrocut
from dendrocut.methods.counting import CountOutputs
from dendrocut.methods.registry import METHODS
from tests.service.calls import random_points, run_job, warning_codes


@pytest.mark.parametrize("name", METHODS)
def test_the_library_and_the_service_agree(client, name):
    model = METHODS[name]
    points = random_points(70, n=90) + 6 * np.eye(3).repeat(30, axis=0)
    new, parameters = 3 * random_points(71, n=20), model.warm_up_parameters
    k = 2 if model.has_tree or model.takes_k else None

    found = dendrocut.cluster(points, name, k=k, scale="zscore", seed=5, **parameters)
    job = run_job(
        client,
        data={"points": points.tolist()},
        method={"name": name, **parameters},
        cut=k and {"k": k},
        scale="zscore",
        seed=5,
    )

    result = job["result"]
    assert (found.k, found.labels.tolist()) == (result["k"], result["labels"])
    linkage = found.hierarchy and found.hierarchy.linkage().tolist()
    assert linkage == (result["dendrogram"] and result["dendrogram"]["linkage"])
    assert [warning.code for warning in found.warnings] == warning_codes(job)
    predicted = client.post(f"/jobs/{job['id']}/predict", json={"points": new.tolist()})
    assert found.predict(new).tolist() == predicted.json()["labels"]
    declared = filter(None, [CountOutputs, model.outputs, model.row_outputs])
    assert set(found.outputs) <= {field for each in declared for field in each.model_fields}
