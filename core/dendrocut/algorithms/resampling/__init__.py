"""Fitting again on drawn rows or columns, many fits to a call.

`draws` makes the draws, and `tally` compares the fits with the original. Small fits would spend
most of their time in Python, so `linkages` and `means` make whole batches of them in one kernel.
"""
