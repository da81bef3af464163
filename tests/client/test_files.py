"""A file or a frame gives the same result in the library as in the service."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import dendrocut
from tests.core.io.read.samples import as_libsvm, written
from tests.service.calls import random_points

POINTS = random_points(2501, n=30).round(3)
NAMES = [f"Łódź {row}" for row in range(30)]
FRAME = pd.DataFrame(POINTS, columns=[*"xyz"]).assign(town=NAMES, size=["S", "M", "L"] * 10)


def workbook(file):
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        FRAME[:5].to_excel(writer, sheet_name="Draft", index=False)
        FRAME.to_excel(writer, sheet_name="Sales", index=False)


FILES = {
    "csv": (FRAME.to_csv(index=False).encode(), {}),
    "mixed": (FRAME.to_csv(index=False).encode(), {"columns": "*"}),
    "polish": (
        FRAME.to_csv(index=False, sep=";", decimal=",").encode("cp1250"),
        {"encoding": "cp1250", "exclude": [0]},
    ),
    "transposed": (
        gzip.compress(FRAME.set_index("town")[[*"xyz"]].T.to_csv().encode()),
        {"transpose": True},
    ),
    "xlsx": (written(workbook), {"sheet": 1}),
    "parquet": (FRAME.to_parquet(), {}),
    "json lines": (FRAME.to_json(orient="records", lines=True).encode(), {}),
    "npy": (written(np.save, POINTS), {}),
    "libsvm": (as_libsvm(POINTS), {}),
    "fasta": ("".join(f">s{n}\n{n**3:b}\n" for n in range(30)).encode(), {}),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FILES)
def test_a_file_gives_the_service_s_labels_and_predictions(remote, tmp_path, form):
    (content, options), path = FILES[form], tmp_path / "data"
    path.write_bytes(content)
    job = remote.cluster(path, "single", k=4, **options)
    for data in str(path), path, io.BytesIO(content):
        found = dendrocut.cluster(data, "single", k=4, **options)
        assert found.labels.tolist() == job.labels().tolist()
    assert [each.code for each in found.warnings] == [each.code for each in job.warnings]
    assert found.predict(path).tolist() == job.predict(path).tolist() == found.labels.tolist()


def test_new_rows_may_come_in_another_format():
    found = dendrocut.cluster(io.BytesIO(FILES["polish"][0]), "single", k=4, encoding="cp1250")
    labels = found.labels.tolist()
    assert found.predict(io.BytesIO(FILES["xlsx"][0]), sheet="Sales").tolist() == labels
    assert found.predict(io.BytesIO(FILES["parquet"][0])).tolist() == labels
    assert found.predict(FRAME).tolist() == labels
    of_frame = dendrocut.cluster(FRAME, "single", k=4)
    assert of_frame.predict(io.BytesIO(FILES["csv"][0])).tolist() == labels


@pytest.mark.parametrize(
    "index",
    [NAMES, pd.Index(range(30))[::-1].to_numpy(), pd.date_range("2020", periods=30), [*"ab"] * 15],
    ids=["names", "numbers", "dates", "repeats"],
)
def test_a_frame_s_index_names_its_rows_by_one_rule(remote, index):
    frame = FRAME.set_axis(index)
    names = remote.upload(frame).document["preview"]["names"]
    assert names == dendrocut.cluster(frame, "single").names[: len(names)]


def test_a_sparse_matrix_may_hold_similarities(remote):
    distances = squareform(pdist(POINTS))
    similarities = sparse.csr_array(100 - distances)
    job = remote.cluster(similarities, "single", metric="precomputed", similarity=True)
    expected = dendrocut.cluster(distances, "single", metric="precomputed").hierarchy.heights
    np.testing.assert_allclose(job.linkage()[:, 2], expected, atol=1e-12)


def test_a_broken_file_is_an_input_error():
    with pytest.raises(dendrocut.InputError, match="not valid JSON"):
        dendrocut.cluster(io.BytesIO(b'{"points": [[1, 2'))
    with pytest.raises(dendrocut.InputError, match="`delimiter` must be"):
        dendrocut.cluster(io.BytesIO(b"1,2"), delimiter="--")


def test_the_parsers_are_not_imported_before_the_first_file():
    script = "import sys, dendrocut; print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not {b"chardet", b"python_calamine", b"dendrocut.io.pipeline"} & {*shown.stdout.split()}
