"""From the columns of a table to the numbers that are measured.

`rescaling` has every way to shift and rescale columns, `units` tells whether a table wants that,
and `projection` puts its rows on a plane. Metrics and algorithms build on these.

For a table, `planning` decides what becomes of each of its `columns`, and asks `relevance`
which are idle. The result is a `preparation`, which `filling` completes where there are gaps.
"""
