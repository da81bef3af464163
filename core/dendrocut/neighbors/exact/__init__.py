"""Exact nearest-neighbour search: on a k-d tree or SIMD tiles under a norm, on an inverted index
for sparse rows, and on a VP-tree otherwise.

The searches only filter: they skip a box whose *mindist*, the least distance that a row in it can
have, is beyond reach. Whatever passes is measured in float64 by the metric's one kernel and
ranked by `queries.offer_measured`, so all give the same answers to the last bit.
"""
