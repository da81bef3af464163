"""Clusters of dense rows amid noise, read from the spanning tree of mutual reachabilities."""

from dendrocut.density.excess_of_mass import DensityClusters, hdbscan
from dendrocut.density.fixed_radius import dbscan

__all__ = ["DensityClusters", "dbscan", "hdbscan"]
