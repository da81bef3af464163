"""One router for each resource. Routes that are not `async` run in threads.

They reach the caller's data and the schedulers through `calls`, and share some `parameters`.
"""
