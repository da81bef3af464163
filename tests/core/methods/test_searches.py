"""The search for neighbours is the costly step on large data, so a fit makes only one."""

import pytest

import dendrocut
from dendrocut.methods import context
from tests.oracles.samples import embedding


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {}),
        ("auto", {"k": 4}),
        ("leiden", {"neighbors": 8}),
        ("leiden", {"neighbors": 5, "local_scaling": True}),
        ("leiden", {"neighbors": 30}),
        ("ward", {"k": "auto"}),
        ("genie", {"k": "auto"}),
        ("kmeans", {"k": "auto"}),
    ],
)
def test_neighbours_are_searched_for_once(monkeypatch, method, options):
    searches, search = [], context.neighbour_graph

    def counted(space, neighbours):
        searches.append(neighbours)
        return search(space, neighbours)

    monkeypatch.setattr(context, "neighbour_graph", counted)
    dendrocut.cluster(embedding(4, 60)[0], method, **options)
    assert len(searches) == 1
