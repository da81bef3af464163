"""From a stored job to what the routes send.

The core makes the tables and pictures, of the workers' `JobResult`.
`rendering`, `map_units`, `rows` and `sampling` make the JSON that only the service gives, and
`predictors` keeps models in a `memory_cache`. `downloads` and `spooling` send the bytes.
"""
