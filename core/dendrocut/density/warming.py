"""Running the density methods on tiny input."""

from dendrocut.data import Points
from dendrocut.density import dbscan, hdbscan
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree


def warm_up() -> None:
    tree = minimum_spanning_tree(make_space(Points.of([[0], [1], [5], [6]])), min_samples=2)
    hdbscan(tree, min_cluster_size=2)
    dbscan(tree, eps=1.0)
