"""The datasets and jobs that a release is made to store."""

import gzip
import json
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

from tests.service.calls import npy_bytes, run_job, upload

FIRST_KEY, SECOND_KEY = "first-key", "second-key"

# Three groups, and no two distances equal, so that rounding decides no merge.
CLASSES = np.repeat([0, 1, 2], [5, 6, 7])
_CENTRES = np.array([[2, 2, 9], [9, 3, 2], [4, 11, 5]])
POINTS = (_CENTRES[CLASSES] + np.random.default_rng(0).normal(0, 0.5, (18, 3))).round(4)
NAMES = ["=1+1", "it's", "żółw, <b>", *(f"row {row}" for row in range(3, 18))]
STRINGS = ["cat", "cart", "carts", "żółw", "żółwie", "żółty", "banana", "bandana", "bananas"]
_TOUCHING = np.random.default_rng(1).normal(5 * np.eye(12)[np.arange(90) % 3]).round(4)
# So wide that it stays sparse.
_SPARSE = csr_array(
    (POINTS.ravel(), (np.arange(54) // 3, (CLASSES[:, None] + [0, 1, 2]).ravel())), (18, 60_000)
)

DATASETS = {
    "points": {"points": POINTS.tolist(), "names": NAMES, "columns": ["x", "y", "z"]},
    "weighted": {"points": POINTS.tolist(), "weights": np.linspace(0.5, 4, 18).tolist()},
    "constant column": {"points": np.column_stack([POINTS, np.ones(18)]).tolist()},
    # Lumbermark makes no cluster of fewer than ten inner rows.
    "two crowds": {"points": [[row**1.1 + 99 * (row > 13), 0] for row in range(30)]},
    "zero row": {"points": [[1, 2], [0, 0], [3, 1]]},
    "strings": {"strings": STRINGS},
    "point sets": {"point_sets": [rows.tolist() for rows in np.array_split(POINTS, 11)]},
    "distances": {"distances": squareform(pdist(POINTS)).tolist(), "names": NAMES},
    "condensed": {"condensed_distances": pdist(POINTS, "cityblock").tolist()},
    "edges": {"edges": [[0, 1, 1.5], [1, 2, 0.5], [2, 3, 9], [3, 4, 2], [3, 5, 7], [5, 6, 1]]},
    # Enough rows and columns that `auto` goes by links under cosine, and else by a mixture.
    "touching": {"points": _TOUCHING.tolist()},
    "sparse": {
        "sparse": {
            "shape": _SPARSE.shape,
            "indptr": _SPARSE.indptr.tolist(),
            "indices": _SPARSE.indices.tolist(),
            "values": _SPARSE.data.tolist(),
        }
    },
}
_TABLE = "miasto;długość;szerokość;waga;uwagi\n" + "".join(
    f"Łódź {row};{x};{'' if row == 4 else y};{row + 1};brak\n".replace(".", ",")
    for row, (x, y, _) in enumerate(POINTS.tolist())
)
_TABLE_OPTIONS = {"encoding": "cp1250", "weight_column": "waga", "missing": "mean"}
_ORDERS = "customer,spend,weight,plan,member,joined\n" + "".join(
    f"c{row},${x},{'' if row == 2 else f'{y} kg'},{'ABC'[group]},{('no', 'yes')[row % 2]},"
    f"{row + 5:02}/0{group + 1}/2026\n"
    for row, ((x, y, _), group) in enumerate(zip(POINTS.tolist(), CLASSES, strict=True))
)
_LATER_ORDERS = "customer,spend,weight,plan,member,joined\n" + "".join(
    f"d{row},${x + 0.25:.4f},{y} kg,{'ABC'[group]},yes,{row + 20}/0{group + 1}/2026\n"
    for row, ((x, y, _), group) in enumerate(zip(POINTS[::3].tolist(), CLASSES[::3], strict=True))
)
_TITLES = {"0": "Regulars", "1": "Żółwie <b>", "2": "=Big, spenders"}
_PAIRS = "a,b,0.1\nb,c,0.25\nc,d,0.9\nd,e,0.2\ne,f,0.3\n"
_FASTA = ">a\nACGTAC\n>b\nACGTTC\n>c\nACGAAC\n>d\nTTGGCCAA\n>e\nTTGGCAA\n>f\nTTGCCCAA\n"
UPLOADS = {
    **{name: (json.dumps(data).encode(), {}) for name, data in DATASETS.items()},
    "table": (_TABLE.encode("cp1250"), _TABLE_OPTIONS),
    "mixed": (_ORDERS.encode(), {"columns": "spend,weight,plan,joined", "missing": "mean"}),
    "dropped rows": (_ORDERS.encode(), {"columns": "spend,weight", "missing": "drop"}),
    "gaps": (_ORDERS.encode(), {"columns": "spend,weight", "missing": "pairwise"}),
    "pairs": (_PAIRS.encode(), {"kind": "pairs"}),
    "fasta": (gzip.compress(_FASTA.encode()), {}),
    "npy": (npy_bytes(POINTS[:, :2].astype(np.float32)), {}),
}
"""Each dataset's body and query."""

_THREE = {"cut": {"k": 3}}
_AUTO = {"method": {"name": "auto"}}
_REFERENCE = {"reference_labels": ["b", *("abc"[group] for group in CLASSES[1:])]}
_SWEEP = {"sweep": {"gini_threshold": [0.1, 0.9], "min_samples": [1, 3]}}
_JOBS = [
    ("points", {}),
    ("points", {"cut": {"k": "auto"}}),
    ("points", {"cut": {"height": 4.0}, "method": {"name": "average"}, "seed": 7, "timeout": 500}),
    ("points", {**_THREE, **_SWEEP, **_REFERENCE, "select_by": "adjusted_rand"}),
    ("points", {**_THREE, "metric": "minkowski", "minkowski_p": 3, "scale": "range"}),
    ("points", {**_THREE, "metric": "mahalanobis", "scores": ["silhouette"]}),
    ("points", {**_THREE, "method": {"name": "a_ward_pb", "p": 3, "beta": 2, "subtrees": True}}),
    ("two crowds", {"cut": {"k": 2}, "method": {"name": "lumbermark", "min_samples": 2}}),
    ("points", {"method": {"name": "dbscan", "eps": 0.8, "min_samples": 3}}),
    ("weighted", {**_THREE, "method": {"name": "ward"}}),
    ("constant column", {**_THREE, "scale": "zscore"}),
    ("strings", _THREE),
    ("point sets", _THREE),
    ("distances", {**_THREE, "method": {"name": "complete"}}),
    ("condensed", _THREE),
    ("edges", _THREE),
    ("table", {**_THREE, "method": {"name": "average"}}),
    ("fasta", {"cut": {"k": 2}}),
    ("npy", _THREE),
    ("mixed", {**_THREE, "method": {"name": "average"}, "name": "March", "tags": ["orders"]}),
    ("mixed", _AUTO),
    ("dropped rows", {**_THREE, "method": {"name": "ward"}, "reference_column": "plan"}),
    ("gaps", {**_THREE, "method": {"name": "complete"}}),
    ("sparse", {**_THREE, "method": {"name": "genie"}, "metric": "cosine"}),
    ("pairs", {"cut": {"k": 2}, "method": {"name": "single"}}),
    ("touching", _AUTO),
    ("touching", {**_AUTO, "metric": "cosine"}),
    ("touching", {**_THREE, "method": {"name": "genie"}, "search": "approximate"}),
    ("touching", {"method": {"name": "spectral"}}),
    ("points", {**_THREE, "method": {"name": "bridge"}}),
]
_REQUIRED_PARAMETERS = {"eps": 1.5}


class Stored(NamedTuple):
    """Jobs as they were answered, each with the `key` that owns it and the `kind` of its rows."""

    ended: list[dict]
    queued: dict


def run_jobs(client):
    _use(client, FIRST_KEY)
    ids = {name: upload(client, body, **query)["id"] for name, (body, query) in UPLOADS.items()}
    methods = client.get("/methods").json()["methods"]
    requests = [*_JOBS, *(("points", _request_for(method)) for method in methods)]
    jobs = [run_job(client, dataset=ids[name], **request) for name, request in requests]

    failing = {"dataset": ids["zero row"], "metric": "cosine"}
    jobs.append(client.post("/jobs", json=failing, headers={"Prefer": "wait=300"}).json())
    assert jobs[-1]["status"] == "failed"
    described = [_described(client, job) for job in jobs] + keep_jobs(client)

    # One dataset that both keys hold, and one that the second has alone.
    _use(client, SECOND_KEY)
    for data in (DATASETS["points"], {"points": POINTS[::2].tolist()}):
        described.append(_described(client, run_job(client, data=data, **_THREE)))
    return described


def keep_jobs(client):
    """A kept job with titles, an edit of it, and one that appends rows. Their datasets are gone."""
    _use(client, FIRST_KEY)
    orders, later = (upload(client, table.encode())["id"] for table in (_ORDERS, _LATER_ORDERS))
    first = run_job(client, dataset=orders, **_AUTO, **_THREE)
    patch = {"keep": True, "name": "January", "tags": ["kept"], "titles": _TITLES}
    first = client.patch(f"/jobs/{first['id']}", json=patch).raise_for_status().json()
    client.delete(f"/datasets/{orders}").raise_for_status()
    requests = (
        {"edits": [{"merge": [0, 1]}, {"move": ["c17"], "to": 0}]},
        {"dataset": later, "append": True, **_THREE},
    )
    following = [run_job(client, follows=first["id"], method=None, **each) for each in requests]
    client.delete(f"/datasets/{later}").raise_for_status()
    return [job | {"key": FIRST_KEY, "kind": "orders"} for job in (first, *following)]


def queue_jobs(client):
    """A canceled job and a queued one, from an API that has no worker."""
    _use(client, FIRST_KEY)
    request = {
        "data": {"points": POINTS[::-1].tolist(), "names": NAMES},
        "method": {"name": "genie", "gini_threshold": 0.2},
        "scale": "zscore",
        **_THREE,
        **_REFERENCE,
    }
    first, queued = (client.post("/jobs", json=request).json() for _ in range(2))
    canceled = client.post(f"/jobs/{first['id']}/cancel").json()
    assert (canceled["status"], queued["status"]) == ("canceled", "queued")
    return _described(client, canceled), _described(client, queued)


def _request_for(method):
    required = [name for name, schema in method["parameters"].items() if "default" not in schema]
    parameters = {name: _REQUIRED_PARAMETERS[name] for name in required}
    cut = _THREE if method["takes_cut"] and not method["finds_clusters"] else {}
    return {"method": {"name": method["name"], **parameters}, **cut}


def _use(client, key):
    client.headers["Authorization"] = f"Bearer {key}"


def _described(client, job):
    key = client.headers["Authorization"].removeprefix("Bearer ")
    return job | {"key": key, "kind": client.get(f"/datasets/{job['dataset']}").json()["kind"]}
