"""Where things are kept. `backend` puts all of it behind one object.

`submitting` makes a queued job of a request, with the `later_rows` of one that follows another.
Datasets, jobs and their `deliveries` are `records` in Redis, beside the `queue`. Arrays, results
and the `structure_cache` are blobs in `storage`. `sharing` has what a job's workers exchange.
"""
