"""Slow versions of the algorithms, written from their definitions and sharing no code with them."""
