"""All that a release offered to programs is still there."""

from functools import reduce

import pytest

from tests.releases import meant
from tests.releases.compatibility import breaks
from tests.releases.release import RELEASES, Release
from tests.releases.surface import current_surface

GONE = object()
SCHEMAS = "openapi components schemas"
GENIE = f"{SCHEMAS} Genie properties"
LABELS = "openapi paths /jobs/{job_id}/labels get"
SERVE = "flags properties serve properties"
CUT = "library properties cut"


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_released_surface_is_still_there(release, client):
    faults = sorted(set(breaks(release.surface(), current_surface(client))) - meant.SURFACE)
    assert not faults, "\n".join(faults)


def breaks_after(path, value):
    """Set what lies at a path of the first release's surface. A list's end appends."""
    released, changed = Release("1329e13").surface(), Release("1329e13").surface()
    *parents, last = (int(step) if step.isdecimal() else step.strip("'") for step in path.split())
    parent = reduce(lambda node, step: node[step], parents, changed)
    if value is GONE:
        del parent[last]
    elif last == "end":
        parent.append(value)
    else:
        parent[last] = value
    return list(breaks(released, changed))


def option(required):
    return {"name": "order", "in": "query", "required": required, "schema": {"type": "string"}}


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (LABELS, GONE, "GET /jobs/{job_id}/labels is gone"),
        (f"{LABELS} operationId", "labels", "operationId was 'get_labels'"),
        (f"{LABELS} parameters 1 name", "count", "query k is gone"),
        (f"{LABELS} parameters end", option(required=True), "query order is newly required"),
        (f"{LABELS} responses '200' content text/csv", GONE, "200.text/csv is gone"),
        (f"{LABELS} responses '409'", GONE, "409 is gone"),
        (f"{SCHEMAS} Caveat", GONE, "Caveat is gone"),
        (f"{SCHEMAS} Problem properties title", GONE, "Problem.title is gone"),
        (f"{SCHEMAS} Job required", ["id"], "Job.status is no longer always there"),
        (f"{SCHEMAS} InlineData required", ["points"], "InlineData.points is newly required"),
        (f"{SCHEMAS} JobRequest properties method oneOf 0", GONE, "schemas/Genie"),
        (f"{SCHEMAS} Cut properties k anyOf 1", GONE, "Cut.k"),
        (f"{SCHEMAS} Cut properties k anyOf 0 maximum", 99, "Cut.k"),
        (f"{SCHEMAS} Labels properties labels items type", "string", "labels[] type was"),
        (f"{GENIE} gini_threshold default", 0.5, "default was 0.3 and is 0.5"),
        (f"{GENIE} detect_noise default", True, "default was None and is True"),
        (f"{GENIE} gini_threshold maximum", 0.9, "maximum is narrowed"),
        (f"{GENIE} gini_threshold exclusiveMinimum", 0, "exclusiveMinimum is narrowed"),
        (f"{GENIE} inequality enum", ["gini"], "no longer takes bonferroni"),
        (f"{SERVE} --data-dir", GONE, "serve.--data-dir is gone"),
        (f"{SERVE} --port default", 8080, "default was 8000"),
        (f"{SERVE} --workers enum", ["1"], "no longer takes 256"),
        ("settings properties DENDROCUT_THREADS", GONE, "DENDROCUT_THREADS is gone"),
        ("settings properties DENDROCUT_MAX_ROWS minimum", 2, "minimum is narrowed"),
        (f"{CUT} properties k enum", ["keyword"], "cut.k no longer takes 1"),
        (f"{CUT} required end", "k", "cut.k is newly required"),
        ("library properties Hierarchy properties linkage", GONE, "Hierarchy.linkage is gone"),
    ],
)
def test_a_breaking_change_is_caught(path, value, fault):
    assert fault in "\n".join(breaks_after(path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (f"{LABELS} parameters end", option(required=False)),
        (f"{SCHEMAS} Job required end", "name"),
        (f"{SCHEMAS} CompareRequest properties weights", {"type": "array"}),
        (f"{SCHEMAS} JobRequest properties method oneOf end", {"$ref": "Leiden"}),
        (f"{GENIE} inequality enum end", "theil"),
        (f"{GENIE} gini_threshold maximum", GONE),
        (f"{GENIE} min_samples", {"anyOf": [{"type": "integer"}, {"const": "auto"}], "default": 1}),
        (f"{SERVE} --quiet", {"default": False}),
        (f"{CUT} properties height enum end", 2),
        (f"{CUT} required", []),
    ],
)
def test_an_addition_is_allowed(path, value):
    assert breaks_after(path, value) == []
