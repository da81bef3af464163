"""Results of the library and fitted estimators, as users pickle them."""

import numpy as np
import pandas as pd

import dendrocut
from dendrocut.sklearn import Dendrocut
from tests.releases.contents import CLASSES, POINTS, STRINGS

_FRAME = pd.DataFrame(POINTS, columns=list("xyz"), index=[f"row {row}" for row in range(18)])
_FRAME = _FRAME.assign(
    plan=np.array(list("ABC"))[CLASSES], y=_FRAME["y"].mask(_FRAME.index == "row 4")
)
NEW_ROWS = {"frame": _FRAME.dropna(), "mixed": _FRAME.dropna(), "strings": STRINGS}


def fitted():
    return {
        "auto": dendrocut.cluster(POINTS * [1, 1, 1000]),
        "genie": dendrocut.cluster(POINTS, "genie", k=2, scale="range"),
        "a_ward": dendrocut.cluster(POINTS, "a_ward", k=3),
        "frame": dendrocut.cluster(_FRAME, "ward", k=3, missing="drop"),
        "mixed": dendrocut.cluster(_FRAME, "average", k=3, missing="mean", columns="*"),
        "strings": dendrocut.cluster(STRINGS, k=3),
        "estimator": Dendrocut("kmeans", 3).fit(POINTS),
    }


def answers_of(name, found):
    new = NEW_ROWS.get(name, POINTS + 0.1)
    answers = {"predicted": found.predict(new).tolist()}
    found = getattr(found, "clustering_", found)
    answers |= {"labels": found.labels.tolist(), "sizes": [c["size"] for c in found.clusters()]}
    return answers | ({"halves": found.cut(2).labels.tolist()} if found.hierarchy else {})
