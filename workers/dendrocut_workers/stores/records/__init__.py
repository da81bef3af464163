"""Records in Redis.

A `table` holds one kind, and changes a record, its `listing` and its owner's `quota` in one
`transaction`, which the `connection` may safely repeat. The other modules keep small values.
"""
