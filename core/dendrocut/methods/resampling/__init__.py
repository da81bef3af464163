"""`resamples`: how well a fit's clusters and merges come back when it is made again.

`parts` makes the context of one draw of the rows or the columns, and `repeating` fits all of them.
`batches` hands small data to the kernels that fit many draws in one call.
"""
