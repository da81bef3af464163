"""Later rows, in the form of the earlier ones.

`reading` gives them the earlier columns and codes. Where that takes more than a new name, `cells`
takes their table back to its cells, and `rereading` reads those again. `appending` joins them to
the earlier rows. `whole_tables` gives any rows as a table, and `offers` reads categories and dates.
"""
