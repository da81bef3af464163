"""From what a file or a frame holds to a dataset.

`datasets` takes any content, and `kinds` sends a table on to `points`, `matrices` or `pairs`. For
points, `decimals` and `contents` say what each column's cells hold, `roles` decides what each
column is, `features` gathers the matrix, `gaps` settles its gaps, `caveats` warns, and `source`
keeps the rest of the table. `new_rows` brings later rows into the same form.
"""
