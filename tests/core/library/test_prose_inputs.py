"""Texts in what Python programs hold."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dendrocut
from tests.support.prose import measurements, sentences, tickets, topics

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "holder",
    [
        list,
        lambda texts: np.array(texts, object),
        pd.Series,
        lambda texts: pd.Series(texts, dtype=object),
        lambda texts: pd.Series(texts, dtype="string"),
        lambda texts: pa.array(texts, from_pandas=True),
        lambda texts: pd.DataFrame({"text": texts}),
        lambda texts: pd.DataFrame(texts),
    ],
)
def test_a_missing_text_is_an_empty_one(holder):
    texts = sentences(60)
    found = dendrocut.cluster(holder([None, *texts, float("nan")]), k=3)
    assert found.labels.tolist() == dendrocut.cluster(["", *texts, ""], k=3).labels.tolist()
    assert found.predict(holder([None, *texts[:3]])).tolist() == found.labels[:4].tolist()


def test_a_frame_of_tickets_is_clustered_by_its_text():
    frame = pd.DataFrame(tickets(90))
    found = pickle.loads(pickle.dumps(dendrocut.cluster(frame, k=3)))

    assert found.labels.tolist() == topics(90)
    assert [use.column for use in found.preparation if use.used] == ["subject", "body"]
    assert found.table().to_arrow()["rating"].to_pylist() == frame["rating"].tolist()
    for new in frame[:6], frame["body"][:6], sentences(6):
        assert found.predict(new).tolist() == topics(6)


def test_a_comment_needs_the_model_only_if_it_is_asked_for(monkeypatch, tmp_path):
    frame = pd.DataFrame(measurements(120))
    asked = dendrocut.cluster(frame, k=6, role={"comment": "text"}, resamples=2)
    assert asked.predict(frame[::-1]).tolist() == asked.labels[::-1].tolist()
    assert asked.labels.tolist() == [*range(6)] * 20

    monkeypatch.setenv("DENDROCUT_TEXT_MODEL", str(tmp_path))
    assert dendrocut.cluster(frame, k=2).labels.tolist() == [0, 1] * 60
