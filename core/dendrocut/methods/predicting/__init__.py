"""Giving new rows their labels, and judging how well they fit.

A method's fit has one of the `placers`. A `rule` joins that to the fitted steps and to the numbers
of one cut. `familiar` gives each row a confidence and marks novel ones, and `row_digests` knows
rows again without keeping them.
"""
