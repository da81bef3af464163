"""The RQ worker, the child that runs its jobs, and their logs."""
