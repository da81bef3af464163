"""Algorithms that merge along, or cut, the edges of a minimum spanning tree."""
