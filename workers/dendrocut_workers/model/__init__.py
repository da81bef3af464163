"""What is stored and sent, with no code that stores or sends it.

A `dataset` and a `job` are each a `record`. A job holds its `request`, which the `settings` bound,
and the state of its `webhook`. `bookkeeping` has the names, tags and lifetimes of both.
"""
