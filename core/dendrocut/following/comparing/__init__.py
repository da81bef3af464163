"""Comparing any two clusterings: `pairing` finds their common rows, and `comparison` scores."""
