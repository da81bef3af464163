"""The whole service on one machine.

The `supervisor` takes the `data_lock` and an `address`, and runs the embedded `valkey` server, the
API and the workers, each as a `child` that `restarts` if it dies. `private` starts a throwaway one.
"""
