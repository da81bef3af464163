"""Rows to place in a job's clusters, brought into the form of its dataset.

The `template` is that dataset, and `notation` how one of its columns was written. `matching` fits
a table to it, `datasets` a finished dataset, and `files` whatever a file holds.
"""
