"""Telling rows that form groups from formless ones.

A `sample` of the rows is compared with `surrogates` that have its margins and correlations, by
several measures of `bunching`. `evidence` puts the tests in order. `parting` then says how well
the clusters that were found keep apart.
"""
