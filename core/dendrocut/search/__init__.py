"""Exact nearest-neighbour search under a norm, on a k-d tree or on SIMD tiles.

Both searches only filter. Whatever passes is measured again by `queries.offer`, in float64 by
direct differences, so the two give the same answers to the last bit.
"""
