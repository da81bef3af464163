"""One router for each resource. Routes that are not `async` run in threads."""
