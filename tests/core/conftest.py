import pytest


@pytest.fixture
def all_graphs_large(monkeypatch):
    """Send graphs of a few hundred nodes the way of those with millions."""
    for module in "graph", "weighted_graph":
        monkeypatch.setattr(f"dendrocut.neighbors.{module}.SMALL_GRAPH", 100)
    for module in "leiden", "resolutions":
        monkeypatch.setattr(f"dendrocut.algorithms.graph.{module}.SMALL_GRAPH", 100)
    monkeypatch.setattr("dendrocut.algorithms.graph.layout._MOST_PLAIN_NODES", 100)
    monkeypatch.setattr("dendrocut.methods.auto.communities.SMALL_GRAPH", 100)
    monkeypatch.setattr("dendrocut.neighbors.weighted_graph._BATCH_NODES", 40)
    monkeypatch.setattr("dendrocut.neighbors.regions.REGION_NODES", 32)
    monkeypatch.setattr("dendrocut.algorithms.graph.leiden._MOST_LINKS_READ_WHOLE", 1000)
