"""What the workers that share one job exchange.

They take numbered tasks from a `task_pool` in Redis. A shared pass and its shards' results go
through the `shard_store`, as the arrays that `serialization` makes of them.
"""
