"""A clustering that follows another: corrected by hand, or found again in later rows.

`requests` says what may be asked and what is inherited, and `earlier` is where a fit meets it.
`rows` reads later rows alike, `inheriting` hands them the fitted steps, `appending` joins them to
the earlier rows, and `placing` spares a large clustering a new fit for a few more rows.
`drifting` tells if their columns have left the inherited scales.

`continuing` gives a fresh fit of later rows the earlier clusters. For that, `pool` finds what is
new or gone, `regrouping` what has split or merged, and `matching` the numbers. `changes` and
`account` say what became of each cluster, and who moved where.
"""
