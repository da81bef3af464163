"""Requests and checks that the service tests share."""

import io

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

WAIT = {"Prefer": "wait=300"}
GENIE = {"method": {"name": "genie"}}
LINE = [[0], [1], [3], [6], [14], [18], [23], [40]]


def run_job(client, params=None, **request):
    """By Genie unless a method is named, since its answers are easy to work out by hand."""
    response = client.post("/jobs", json=GENIE | request, params=params, headers=WAIT)
    assert response.status_code == 200, response.text
    job = response.json()
    assert job["status"] == "succeeded", job["error"]
    return job


def upload(client, content, **params):
    response = client.post("/datasets", content=content, params=params)
    assert response.status_code in (200, 201), response.text
    return response.json()


def problem_of(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert problem["title"]
    assert problem["detail"]
    return problem


def metric_samples(client, headers=None):
    """Each value by its name and its labels' values."""
    families = text_string_to_metric_families(client.get("/metrics", headers=headers).text)
    return {
        (each.name, *each.labels.values()): each.value for one in families for each in one.samples
    }


def warning_codes(resource):
    return [warning["code"] for warning in resource["warnings"]]


def random_points(seed, n=60, d=3):
    """Give each test its own seed: the tests share one service, and so one MST cache."""
    return np.random.default_rng(seed).normal(size=(n, d))


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def text_bytes(array, delimiter=","):
    return "".join(delimiter.join(map(repr, row)) + "\n" for row in array.tolist()).encode()
