"""A clustering that follows another: corrected by hand, or found again in later rows.

`requests` says what may be asked and what is inherited, and `earlier` is where a fit meets it.
"""
