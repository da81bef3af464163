"""From what a file or a frame holds to a dataset.

`datasets` takes any content, and `kinds` sends a table on to `points`, `matrices` or `pairs`. For
points, `decimals` and `contents` say what each column's cells hold. `evidence` and `verdicts` give
each column a role, and `roles` picks the data by them. `features` gathers the matrix, `gaps`
settles its gaps, `caveats` warns, and `source` keeps the rest of the table, from which `offers`
builds what `prepare` starts from. `new_rows` brings later rows into the same form.
"""
