import pytest


@pytest.fixture
def all_graphs_large(monkeypatch):
    """Send graphs of a few hundred nodes the way of those above `SMALL_GRAPH`."""
    for module in "graph", "weighted_graph":
        monkeypatch.setattr(f"dendrocut.neighbors.{module}.SMALL_GRAPH", 100)
    for module in "leiden", "resolutions":
        monkeypatch.setattr(f"dendrocut.algorithms.graph.{module}.SMALL_GRAPH", 100)
    monkeypatch.setattr("dendrocut.methods.auto.communities.SMALL_GRAPH", 100)
    monkeypatch.setattr("dendrocut.neighbors.regions.REGION_NODES", 32)
