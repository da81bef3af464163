"""Correcting a clustering by hand.

`checks` refuses edits that name no cluster or row, `edits` applies them, and `splitting` parts
one cluster.
"""
