"""Running jobs durably. Each part imports only those after it.

`process` is the worker, whose fork runs a job through the `pipeline`. `job_result` reads a stored
job as the core's `Result`. `stores` keeps everything in Redis and the blob store, behind the
`Backend` that the API uses too. `migrations` reads what earlier releases stored, and `model` has
the records and the settings.
"""
