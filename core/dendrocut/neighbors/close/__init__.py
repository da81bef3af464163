"""The pairs of rows within a radius of each other, in memory that grows with those pairs.

`search` sets the copies aside and picks a way: `buckets` of codes under a norm, and otherwise a
`join` of the rows that share `keys`. Either only filters. The metric's own kernel measures every
pair that is kept, and `pairs` collects them.
"""

from dendrocut.neighbors.close.pairs import ClosePairs, TooManyPairsError
from dendrocut.neighbors.close.search import close_pairs, sampled_distances

__all__ = ["ClosePairs", "TooManyPairsError", "close_pairs", "sampled_distances"]
