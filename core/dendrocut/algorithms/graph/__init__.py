"""Algorithms on the weighted neighbour graph, which find clusters that touch."""
