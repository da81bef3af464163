"""Files in and out.

A file comes in by the `pipeline`: `read` turns its bytes into `content`, mostly a table of `cells`,
and `tables` turns that into a dataset. `options` has what a user may say about it, and `limits` the
most that it may hold. What is kept of its table is a `source_table`, which `write` gives back.
"""
