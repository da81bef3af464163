"""Later rows, in the form of the earlier ones.

`reading` gives them the earlier columns and codes, and `appending` joins them to the earlier rows.
For both, `whole_tables` gives any rows as cells, and `offers` reads categories and dates.
"""
