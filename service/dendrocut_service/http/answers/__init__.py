"""From a stored job to what the routes send.

`JobResult` reads a job as the core's `Result`, of which the core makes the tables and pictures.
`rendering`, `map_units`, `rows` and `sampling` make the JSON that only the service gives, and
`predictors` keeps models in a `memory_cache`. `downloads` and `spooling` send the bytes.
"""
