"""A clustering that follows another: corrected by hand, or found again in later rows.

`requests` says what may be asked, and `editing/` corrects a clustering by hand. For later rows,
`earlier` has the steps of the fit: `later_rows/` reads them as the earlier ones were, `inheriting/`
takes over what was fitted, and `continuing/` finds the earlier clusters again. Either way,
`accounting/` says what changed. `comparing/` compares any two clusterings, and `ids` pairs rows
by their names.
"""
