"""The library and the service write the same tables and pictures, byte for byte."""

import numpy as np
import pandas as pd
import pytest

import dendrocut
from tests.service.calls import random_points, run_job, upload

OPTIONS = {
    "table": [{}, {"k": 5}],
    "dendrogram": [{}, {"k": 4, "leaves": 9, "order": "optimal"}, {"height": 0.5}],
    "heatmap": [{}, {"k": 2, "rows": 7, "columns": 2, "standardize": True, "order": "optimal"}],
}


@pytest.fixture(scope="module", params=["named", "unnamed"])
def both(request, client, tmp_path_factory):
    frame = pd.DataFrame(random_points(2501, 30), columns=["a", "b", "c"])
    frame["day"] = pd.date_range("2026-01-01", periods=30).date[np.arange(30) % 3]
    frame.loc[[0, 4], "b"] = np.nan
    if request.param == "named":
        frame["who"] = [f"<{row}> =x" for row in range(30)]
    frame.to_parquet(file := tmp_path_factory.mktemp("both") / "rows.parquet")
    dataset = upload(client, file.read_bytes(), missing="drop")
    job = run_job(client, dataset=dataset["id"], method={"name": "average"}, cut={"height": 1.5})
    given = frame if request.param == "named" else file
    return dendrocut.cluster(given, "average", height=1.5, missing="drop"), f"/jobs/{job['id']}"


@pytest.mark.parametrize("part", OPTIONS)
def test_every_format_has_the_same_bytes(client, both, part):
    found, path = both
    for options in OPTIONS[part]:
        output = getattr(found, part)(**options)
        for format in set(output.formats) - ({"png"} if options else set()):
            answer = client.get(f"{path}/{part}", params={"format": format, **options})
            assert output.to_bytes(format) == answer.content, (format, options)
