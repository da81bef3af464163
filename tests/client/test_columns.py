"""An option means the same columns in the client, in the library and in a query."""

import pandas as pd
import pytest

import dendrocut
from tests.service.calls import problem_of, random_points, upload

POINTS = random_points(2401, n=12, d=4)
NAMES = [f"row {letter}" for letter in "abcdefghijkl"]
LONG = ",".join("abcdefghijk")


@pytest.mark.sampled
@pytest.mark.parametrize(
    "index", [None, NAMES, pd.MultiIndex.from_arrays([NAMES, NAMES])], ids=["none", "one", "two"]
)
@pytest.mark.parametrize(
    ("labels", "options", "expected"),
    [
        ([*"abcd"], {"columns": [1, 2]}, ["b", "c"]),
        ([*"abcd"], {"columns": "1,2"}, ["b", "c"]),
        ([*"abcd"], {"columns": range(2)}, ["a", "b"]),
        ([*"abcd"], {"exclude": 0}, ["b", "c", "d"]),
        ([*"abcd"], {"name_column": 0}, ["b", "c", "d"]),
        (["a", "b", "c", "b,c"], {"columns": ["b", "c"]}, ["b", "c"]),
        (["a", "b", "c", "b,c"], {"columns": ["b,c", "a"]}, ["b,c", "a"]),
        (["a", "b", "c", "b,c"], {"exclude": ["b", "c"]}, ["a", "b,c"]),
        (["a", "b", "c", "1,2"], {"columns": [1, 2]}, ["b", "c"]),
        (["a", "b", "c", LONG], {"columns": LONG}, [LONG]),
        (["a*", "ab", "ac", "d"], {"columns": ["a*", "d"]}, ["a*", "d"]),
        (["a", "ab", "ac", "d"], {"columns": ["a?", "d"]}, ["ab", "ac", "d"]),
        (["a", "b", "0-1", "[0]"], {"columns": ["0-1", "[0]"]}, ["0-1", "[0]"]),
        ([*"3210"], {"columns": [0, 1]}, ["3", "2"]),
        ([*"3210"], {"columns": ["0", "1"]}, ["0", "1"]),
        ([*"3210"], {"name_column": 0}, ["2", "1", "0"]),
        ([3, 2, 1, 0], {"columns": [0, 1]}, ["0", "1"]),
        (["a", "b", "2020", "2021"], {"columns": [2020, 0]}, ["2020", "a"]),
    ],
)
def test_the_client_and_the_library_take_the_same_columns(remote, index, labels, options, expected):
    frame = pd.DataFrame(POINTS, index, labels)
    assert dendrocut.cluster(frame, "single", **options).columns == expected
    assert remote.upload(frame, **options).columns == expected


def test_weights_and_an_index_move_no_column(remote):
    frame = pd.DataFrame(POINTS, NAMES, [*"abcd"])
    job = remote.cluster(frame, "ward", k=2, columns=[0, 3], weights=range(1, 13))
    assert remote.dataset(job.document["dataset"]).columns == ["a", "d"]
    assert list(job.table()) == [*"abcd", "weight", "cluster"]


def test_a_fix_names_the_columns_that_it_means(client):
    body = b'a,b,c,"b,c"\n1,,,4\n2,3,4,5\n3,4,5,7\n'
    fix = problem_of(client.post("/datasets?missing=error", content=body), 422)["fixes"][-1]
    assert upload(client, body, **fix["read"])["columns"] == ["a", "b,c"]


def test_a_column_of_names_that_is_given_by_number_keeps_its_spelling(remote):
    dataset = remote.upload(b"part,x\n1.10,1\n1.20,2\n1.1,4\n", name_column=0)
    assert dataset.document["preview"]["names"] == ["1.10", "1.20", "1.1"]


def test_roles_are_a_dict(remote):
    dataset = remote.upload(b"a,id,c\n1,5,-9\n2,7,1\n", role={"a": "id", "id": "number"}, na=[-9])
    assert (dataset.columns, dataset.document["has_gaps"]) == (["id", "c"], True)
