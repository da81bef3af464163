"""Algorithms that divide the data from the top."""
