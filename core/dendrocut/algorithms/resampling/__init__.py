"""Fitting again on drawn rows or columns.

`draws` makes the draws, and `tally` compares the fits with the original. Small fits would spend
most of their time in Python, so a family's module `resampled` makes batches of them in one kernel.
`column_distances` measures the rows under a draw of the columns.
"""

from dendrocut.algorithms.resampling.draws import first_counter, list_drawn
from dendrocut.algorithms.resampling.tally import Refits

__all__ = ["Refits", "first_counter", "list_drawn"]
