"""Approximate neighbours under a norm, from an inverted file of 8-bit codes.

`buckets` groups the rows into its inverted lists, `codes` and `scans` compare them cheaply, `index`
searches, `planning` fits the search to a sample, and `graph` and `new_rows` run it.
"""

from dendrocut.neighbors.approximate.graph import approximate_graph, warm_up
from dendrocut.neighbors.approximate.index import can_approximate
from dendrocut.neighbors.approximate.new_rows import ApproximateIndex

__all__ = ["ApproximateIndex", "approximate_graph", "can_approximate", "warm_up"]
