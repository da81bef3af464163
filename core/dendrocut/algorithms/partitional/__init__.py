"""Algorithms that divide points among a given number of centres."""

from dendrocut.algorithms.partitional.kmeans import k_means

__all__ = ["k_means"]
