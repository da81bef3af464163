"""What a release is asked on opening its data directory. Tests replay the recorded questions."""

import json
from itertools import product
from urllib.parse import urlencode

from tests.releases.contents import DATASETS, FIRST_KEY, POINTS, SECOND_KEY, UPLOADS

_PART = "/jobs/{job_id}/"
_NEW_ROWS = [[2.2, 1.9, 8.8], [8.7, 3.1, 2.4], [4.1, 10.6, 5.2], [30, -20, 7]]
_OTHER_VIEWS = (
    "labels?k=2",
    "labels?height=4",
    "clusters?k=2",
    "dendrogram?leaves=3",
    "sample?size=7&leaves=3&x=0&y=1",
)
_KEPT_VIEWS = (
    "labels?format=csv",
    "table?format=csv",
    "clusters",
    "dendrogram",
    "heatmap?format=svg",
    "model",
    "report",
)


def questions(client, stored, openapi):
    """In order: the queued job must have ended before the listings, and changes come last."""
    yield _question("GET", f"/jobs/{stored.queued['id']}")
    yield from _about_the_service()
    yield from _listings(client)
    for job in (*stored.ended, stored.queued):
        yield from _about_a_job(job, openapi)
    for key, dataset in sorted({(job["key"], job["dataset"]) for job in stored.ended}):
        yield _question("GET", f"/datasets/{dataset}", key=key)
    yield from about_kept_jobs([job for job in stored.ended if job["keep"]])
    yield from _about_access(stored)
    yield from _changes(stored)


def about_kept_jobs(jobs):
    """The first is deleted before the others, which follow it, are asked."""
    first = f"/jobs/{jobs[0]['id']}"
    yield _question("GET", "/jobs?keep=true")
    yield _question("GET", f"/jobs?follows={jobs[0]['id']}")
    yield _question("POST", "/compare", {"a": jobs[0]["id"], "b": jobs[1]["id"]})
    for job in jobs:
        url = f"/jobs/{job['id']}"
        yield _question("GET", f"/datasets/{job['dataset']}")
        yield _question("GET", url)
        for view in _KEPT_VIEWS:
            yield _question("GET", f"{url}/{view}")
        for rows in new_row_bodies(job["kind"]):
            yield _question("POST", f"{url}/predict", rows)
        yield _question("PATCH", url, {"name": "Renamed", "titles": {"0": None, "2": "Others"}})
        if url == first:
            yield _question("DELETE", url)


def new_row_bodies(kind):
    return list(map(_content, _new_rows(kind)))


def _about_the_service():
    for url in ("/", "/healthz", "/readyz", "/methods", "/metrics"):
        yield _question("GET", url)
    yield _question("POST", "/compare", {"a": [0, 0, 1, 1, 2], "b": list("xxyyy")})
    yield _question("POST", "/compare", {"confusion": [[5, 1], [2, 7]]})
    yield _question("POST", "/inequality", {"values": [7, 2, 1]})


def _listings(client):
    for key, url in product((FIRST_KEY, SECOND_KEY), ("/datasets", "/jobs")):
        first = client.get(f"{url}?limit=1", headers={"Authorization": f"Bearer {key}"}).json()
        for query in ("limit=1000", "limit=1", f"limit=2&cursor={first['next_cursor']}"):
            yield _question("GET", f"{url}?{query}", key=key)


def _about_a_job(job, openapi):
    url, key = f"/jobs/{job['id']}", job["key"]
    yield _question("GET", url, key=key)
    views = [*_every_part(openapi), *_OTHER_VIEWS]
    for variant in range(len((job["result"] or {}).get("sweep") or [])):
        views += [f"{part}?variant={variant}" for part in ("labels", "dendrogram", "mst")]
    for view in views:
        yield _question("GET", f"{url}/{view}", key=key)
    for rows in _new_rows(job["kind"]):
        for query in ("", "?k=2"):
            yield _question("POST", f"{url}/predict{query}", rows, key=key)


def _every_part(openapi):
    """Each GET route beneath a job, in each of its formats."""
    for path, operations in openapi["paths"].items():
        if path.startswith(_PART) and "get" in operations:
            options = {one["name"]: one["schema"] for one in operations["get"]["parameters"]}
            formats = options.get("format", {})
            part = path.removeprefix(_PART)
            yield part
            for name in formats.get("enum", ()):
                if name != formats["default"]:
                    yield f"{part}?format={name}"


def _new_rows(kind):
    """Points come in each stored width, of which a job takes one."""
    return {
        "points": [{"points": [[*row, 1][:d] for row in _NEW_ROWS]} for d in (2, 3, 4)],
        "mixed": [b"spend,weight,plan,joined\n$2.2,1.9 kg,A,14/01/2026\n$9,3 kg,B,15/02/2026\n"],
        "orders": [
            b"customer,spend,weight,plan,member,joined\n"
            b"e0,$2.2,1.9 kg,A,no,14/01/2026\n"
            b"e1,$9,3 kg,B,yes,15/02/2026\ne2,$4,11 kg,C,no,20/03/2026\n"
        ],
        "strings": [{"strings": ["żółwik", "ACGTACG", "bandanas"]}],
        "point_sets": [{"point_sets": [_NEW_ROWS[:1], (POINTS[-3:] + 0.1).tolist()]}],
    }.get(kind, [])


def _about_access(stored):
    for owner, stranger in ((FIRST_KEY, SECOND_KEY), (SECOND_KEY, FIRST_KEY)):
        job = [job for job in stored.ended if job["key"] == owner][-1]
        url = f"/jobs/{job['id']}"
        for private in (url, f"{url}/labels", f"/datasets/{job['dataset']}"):
            yield _question("GET", private, key=stranger)
    yield _question("GET", "/jobs", key="no-such-key")


def _changes(stored):
    # An equal upload must find the stored dataset, and a new job the stored spanning tree.
    for body, query in UPLOADS.values():
        yield _question("POST", f"/datasets?{urlencode(query)}", body)
    yield _question("POST", "/datasets.json", DATASETS["points"])
    job = stored.ended[0]
    yield _question("POST", f"/jobs/{job['id']}/predict.json?k=3", {"points": _NEW_ROWS})
    yield _question("POST", f"/jobs/{job['id']}/predict.csv?k=3", {"points": _NEW_ROWS})
    request = {"method": {"name": "genie", "gini_threshold": 0.5}, "cut": {"k": 3}}
    yield _question("POST", "/jobs", {"dataset": job["dataset"], **request})
    yield _question("POST", "/jobs", {"data": DATASETS["weighted"], "method": {"name": "ward"}})

    url, dataset = f"/jobs/{job['id']}", f"/datasets/{job['dataset']}"
    yield _question("POST", f"{url}/cancel")
    yield _question("DELETE", dataset)
    yield _question("GET", dataset)
    yield _question("GET", dataset, key=SECOND_KEY)
    yield _question("GET", f"{url}/labels?k=3&format=csv")
    yield _question("DELETE", url)
    yield _question("GET", url)


def _question(method, url, body=b"", key=FIRST_KEY):
    # Latin-1 carries any bytes through JSON.
    return {"method": method, "url": url, "key": key, "body": _content(body).decode("latin-1")}


def _content(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()
