"""Reduces an answer to what a program may rely on, and compares it with a release's.

What may change is replaced by the name of its type. A list that may grow becomes a mapping,
since a mapping may gain keys.
"""

import csv
import io
import math
import re
from xml.etree import ElementTree

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from tests.service.calls import WAIT

_WORDING = ("message", "detail", "reason", "summary", "suggested_title")
_NEWICK_TOKEN = re.compile(r"('(?:[^']|'')*'|[(),;])|:([^(),;]+)|([^(),;:\n]+)")


def ask(client, question, ended):
    """`ended` has the ids of the jobs that ended under the release. Any other runs anew."""
    response = client.request(
        question["method"],
        question["url"],
        content=question["body"].encode("latin-1"),
        headers={"Authorization": f"Bearer {question['key']}", **WAIT},
    )
    media_type = response.headers.get("content-type", "").partition(";")[0]
    body = _body(response, media_type, ended) if response.content else None
    return {"status": response.status_code, "media_type": media_type, "body": body}


def differences(released, today, place=""):
    """Where `today` lacks one of the released values. Floats may differ by rounding."""
    if isinstance(released, dict) and isinstance(today, dict):
        for name, value in released.items():
            if name in today:
                yield from differences(value, today[name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif not _is_same(released, today):
        yield f"{place} was {released!r:.200} and is {today!r:.200}"


def plain_array(array):
    return {"dtype": array.dtype.name, "values": array.tolist()}


def masked(document, *names):
    return document | {name: type(document[name]).__name__ for name in names if name in document}


def _is_same(released, today):
    if isinstance(released, float) and isinstance(today, float):
        return math.isclose(released, today, rel_tol=1e-9, abs_tol=1e-12)
    return type(released) is type(today) and released == today


def _body(response, media_type, ended):
    match response.url.path, media_type:
        case "/methods", "application/json":
            return _catalogue(response.json())
        case "/metrics", "text/plain":
            return _figures(response.text)
        case _, "text/csv":
            return list(csv.reader(io.StringIO(response.text)))
        case _, "application/octet-stream":
            return plain_array(np.load(io.BytesIO(response.content)))
        case _, "text/plain":
            # A name is the same name with or without its quotes.
            return [
                float(length) if length else text or f"'{bare}'"
                for text, length, bare in _NEWICK_TOKEN.findall(response.text)
            ]
        case _, "image/svg+xml":
            return ElementTree.fromstring(response.content).tag
    if media_type.endswith("json"):
        return response.json(object_hook=lambda fields: _object(fields, ended))
    return None


def _object(fields, ended):
    fields = masked(fields, *_WORDING)
    if fields.get("size") == 2:
        # Both rows are equally central, so rounding picks the exemplar.
        fields = masked(fields, "exemplar", "exemplar_name", "exemplar_text")
    if fields.get("id") in ended:
        return fields
    if "warnings" in fields:
        fields["warnings"] = {warning["code"]: warning for warning in fields["warnings"]}
    return _new_job(fields) if "finished_at" in fields else fields


def _new_job(job):
    if result := job["result"]:
        mst = result["mst"] and masked(result["mst"], "algorithm", "distance_evaluations")
        job["result"] = masked(result, "timings") | {"mst": mst}
    return masked(job, "id", "created_at", "started_at", "finished_at")


def _catalogue(catalogue):
    """The parameters' schemas are left to the test of the OpenAPI document."""
    growing = ("parameters", "kinds", "aliases")
    return {
        group: {
            entry["name"]: masked(entry, *_WORDING)
            | {name: dict.fromkeys(entry[name]) for name in growing if name in entry}
            for entry in catalogue[group]
        }
        for group in ("methods", "metrics")
    }


def _figures(text):
    """Each series' name, and the counters' values, which are stored."""
    return {
        f"{sample.name}{sorted(sample.labels.items())}": (
            sample.value if family.type == "counter" else family.type
        )
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
