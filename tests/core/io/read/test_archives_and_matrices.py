"""Archives, arrays and sparse formats, against what writes them."""

import io
import json

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from dendrocut.io.errors import TooLargeError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.pipeline import read_file
from tests.core.io.read.samples import (
    CSV,
    MARKET,
    MATRIX_WRITERS,
    PACKERS,
    POINTS,
    dense,
    read,
    refusal,
    scattered,
    written,
)


@pytest.mark.parametrize("container", PACKERS)
def test_containers_are_unpacked_within_the_limit(container):
    pack = PACKERS[container]
    upload = read(pack(CSV))
    assert (dense(upload).tolist(), upload.reading["containers"]) == (POINTS, [container])
    with pytest.raises(TooLargeError):
        read_file(io.BytesIO(pack(CSV * 100)), ReadingOptions(), Limits(max_upload_bytes=2000))
    whole = pack(CSV * 1000)
    assert "damaged" in str(refusal(whole[: len(whole) // 2]))


@pytest.mark.parametrize(
    "wrapper",
    ["```json\n{}\n```\n", "Here it is:\n\n```\n{}\n```\nEnjoy.", "// a\n{}", "/* a\nb */ {}"],
)
def test_json_is_found_behind_fences_and_comments(wrapper):
    for text in (json.dumps(POINTS), json.dumps({"points": POINTS})):
        assert dense(read(wrapper.format(text))).tolist() == POINTS


def test_npz_gives_its_one_matrix_or_the_array_that_is_named():
    body = written(np.savez_compressed, y=[1, 2, 3], X=POINTS, notes=np.array([{}]))
    assert dense(read(body)).tolist() == POINTS
    assert dense(read(body, sheet="y")).tolist() == [[1], [2], [3]]
    assert "object" in str(refusal(body, sheet="notes"))


@pytest.mark.parametrize("writer", MATRIX_WRITERS)
def test_matrices_come_back_as_they_were_written(writer):
    for seed in range(10):
        values = scattered(seed)
        body = MATRIX_WRITERS[writer](values)
        assert read(body).dataset.sparse == (writer not in ("npy", "npz", "array"))
        np.testing.assert_allclose(dense(read(body)), values, rtol=1e-15)
        np.testing.assert_allclose(dense(read(body, transpose=True)), values.T, rtol=1e-15)


@pytest.mark.parametrize("store", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize(("symmetry", "sign"), [("symmetric", 1), ("skew-symmetric", -1)])
def test_matrix_market_mirrors_a_triangle(store, symmetry, sign):
    values = scattered(1, 6, 6) + sign * scattered(1, 6, 6).T
    body = written(mmwrite, store(values), symmetry=symmetry)
    np.testing.assert_allclose(dense(read(body)), values, rtol=1e-15)


def test_a_pattern_holds_ones():
    body = written(mmwrite, sparse.coo_array(scattered(2)), field="pattern")
    assert np.array_equal(dense(read(body)), scattered(2) != 0)


def test_libsvm_keeps_labels_queries_and_comments():
    upload = read("+1 qid:7 1:3 4:1 # first\n-1 qid:7\n1,2 qid:8 2:1e-1\n")
    assert dense(upload).tolist() == [[3, 0, 0, 1], [0, 0, 0, 0], [0, 0.1, 0, 0]]
    assert {c.name: c.cells.to_pylist() for c in upload.table.columns if c.cells} == {
        "label": ["+1", "-1", "1,2"],
        "qid": ["7", "7", "8"],
        "comment": ["first", None, None],
    }


def test_a_vast_shape_is_refused_but_hashed_features_are_not():
    for shape in ("9000000000 2", "2 9000000000"):
        with pytest.raises(TooLargeError):
            read(f"{MARKET}{shape} 1\n1 1 1\n")
    assert "empty rows" in str(refusal(f"{MARKET}19000000 2 1\n1 1 1\n"))
    assert read(f"1 1:1\n0 {2**20}:1\n").dataset.d == 2**20


@pytest.mark.parametrize(
    "change",
    [
        {"indices": [0, 3]},
        {"indices": [0, -1]},
        {"indices": [0, 0.5]},
        {"indptr": [0, 3, 2]},
        {"indptr": [1, 1, 2]},
        {"indptr": [0, 2]},
        {"values": [1]},
        {"shape": [2, 0]},
    ],
)
def test_a_broken_sparse_structure_is_refused(change):
    parts = {"shape": [2, 3], "indptr": [0, 1, 2], "indices": [0, 2], "values": [1, 2]}
    assert dense(read(json.dumps({"sparse": parts}))).tolist() == [[1, 0, 0], [0, 0, 2]]
    parts |= change
    refusal(json.dumps({"sparse": parts}))
    refusal(written(np.savez, format=b"csr", data=parts.pop("values"), **parts))
