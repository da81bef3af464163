import numpy as np

import dendrocut
from benchmarks.support.formless import FORMLESS
from tests.service.calls import run_job

AUTO = {"name": "auto"}


def test_a_formless_table_is_one_cluster_and_the_fix_splits_it(client):
    table = FORMLESS["Mixed columns with gaps"](np.random.default_rng(1))
    dataset = client.post("/datasets", content=table.to_csv(index=False)).json()["id"]
    job = run_job(client, dataset=dataset, method=AUTO)
    result = job["result"]
    assert (result["k"], result["sizes"], result["chosen"]["k"]) == (1, [len(table)], 1)
    assert result["structure"] == dendrocut.cluster(table).structure.model_dump()
    assert result["structure"]["verdict"] == "none"
    assert len(client.get(f"/jobs/{job['id']}/clusters").json()["clusters"]) == 1

    (warning,) = (each for each in job["warnings"] if each["code"] == "no_cluster_structure")
    split = run_job(client, dataset=dataset, method=AUTO, **warning["fixes"][0]["job"])["result"]
    assert split["k"] == result["alternatives"][0]["k"] > 1
    assert split["structure"] == result["structure"]


def test_each_variant_of_a_sweep_is_judged(client):
    data = {"points": np.random.default_rng(0).random((300, 2)).tolist()}
    sweep = {"gini_threshold": [0.1, 0.5]}
    result = run_job(client, data=data, cut={"k": "auto"}, sweep=sweep)["result"]
    assert [(each["k"], each["structure"]["verdict"]) for each in result["sweep"]] == [
        (1, "none")
    ] * 2
