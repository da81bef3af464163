"""`resamples`: how well a fit's clusters and merges come back when it is made again.

`parts` makes the context of one draw of the rows or the columns, and `repeating` fits all of them.
`graphs` spares the draws their searches for neighbours, and
`batches` hands small data to the kernels that fit many draws in one call.
"""
